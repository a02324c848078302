"""Results as files for people and spreadsheets, and the plots that the page shares with them."""
