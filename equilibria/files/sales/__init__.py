"""From a sales export to the amount sold in each period."""
