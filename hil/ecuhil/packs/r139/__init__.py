"""UN R139: brake assist."""
