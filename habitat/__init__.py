"""Fish habitat suitability from trawl surveys and ocean-model output."""
