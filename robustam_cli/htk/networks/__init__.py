"""The grammars and bigrams of HParse, HLStats and HBuild."""
