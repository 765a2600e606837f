"""What the tests, the demo and the benchmark share: private servers, test keys and message builders."""
