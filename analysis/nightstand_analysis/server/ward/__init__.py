"""What the ward page shows. It reads latest states and one day of minutes, never history."""
