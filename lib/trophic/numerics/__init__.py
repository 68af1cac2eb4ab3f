"""Newton's method, the arclength follower and the event locator. They know no model."""
