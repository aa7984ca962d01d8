"""What all pages and the API are built on: guards, forms, templates and protective headers."""
