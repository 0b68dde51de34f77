# An example: nine markers ahead of a robot that stands at x = -0.8 m. Measure your own.
dictionary: DICT_4X4_50
markers:
  - {id: 0, size: 0.15, xyz: [0.0, -0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 1, size: 0.15, xyz: [0.0, 0.0, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 2, size: 0.15, xyz: [0.0, 0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 3, size: 0.15, xyz: [0.4, -0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 4, size: 0.15, xyz: [0.4, 0.0, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 5, size: 0.15, xyz: [0.4, 0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 6, size: 0.15, xyz: [0.8, -0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 7, size: 0.15, xyz: [0.8, 0.0, 0.0], rpy: [0.0, 0.0, 0.0]}
  - {id: 8, size: 0.15, xyz: [0.8, 0.4, 0.0], rpy: [0.0, 0.0, 0.0]}
