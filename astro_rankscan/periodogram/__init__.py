"""`RankScanPeriodogram`: one scan, kept for the questions that follow."""
