"""Accuracy, speed and memory figures. Each public module is a topic with a `main()`."""
