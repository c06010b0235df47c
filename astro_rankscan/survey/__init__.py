"""Scan many curves: batches, threads, clusters and resumable runs."""
