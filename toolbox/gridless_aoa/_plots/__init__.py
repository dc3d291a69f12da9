"""Pictures. Importing any module here loads matplotlib, except `saving`."""
