"""Who may see and do what: accounts, roles, sites, sign-ins and the audit log. No HTTP."""
