"""What can be said of a job shop before any search: its capacity, its calendars, likely slips."""
