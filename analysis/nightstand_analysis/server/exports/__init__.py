"""A person's data on its way out: as records for CSV and the API, FHIR, Open mHealth, or whole."""
