"""Array types, linear algebra and whitening, which every stage of the receiver uses."""
