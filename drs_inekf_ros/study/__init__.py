"""The paper's study, and the trials that go past it, on the simulator."""
