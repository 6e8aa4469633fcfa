"""The synthetic singer behind the starter libraries, the demo and the tests."""
