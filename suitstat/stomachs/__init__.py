"""From haul records to population diets and rations, with their uncertainty."""
