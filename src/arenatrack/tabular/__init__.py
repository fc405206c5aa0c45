"""Text, tables and dates as Notepad and spreadsheets write and read them."""
