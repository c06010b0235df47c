"""Light curves in, event tables out."""
