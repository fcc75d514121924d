"""This package holds the market around each book: away quotes, the NBBO, status, sales and hours."""
