"""From data to paper: inputs, cocopp, tables, figures and archives."""
