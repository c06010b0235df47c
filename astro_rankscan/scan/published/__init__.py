"""The scan as Preston, Protopapas & Brodley published it, with its searches and tables."""
