"""Small scenes whose results are partly known beforehand."""

FRAMES = 3
FPS = 30
CELL = 0.02
EVERYTHING = {
    "time": {"frames": FRAMES, "fps": FPS},
    "output": {"formats": ["vtk", "ply", "vdb", "npz", "png", "usd"]},
}

# 33 x 50 x 17 cells, with nothing symmetric, so that swapped axes show.
BALL_CENTRE, BALL_RADIUS = [-0.8, 2.9, 0.87], 0.12
SOURCE_CENTRE = [-0.7, 2.5, 0.85]
SMOKE = EVERYTHING | {
    "domain": {"size": [0.66, 1, 0.34], "origin": [-1.1, 2.3, 0.7], "resolution": 50},
    "obstacles": [
        {"shape": {"sphere": {"center": BALL_CENTRE, "radius": BALL_RADIUS}}}
    ],
    "smoke": {
        "sources": [
            {
                "shape": {"sphere": {"center": SOURCE_CENTRE, "radius": 0.08}},
                "density": 0.5,
                "temperature": 2,
            }
        ]
    },
    # Large sets take another way to their files than small ones.
    "tracers": [{"name": "dust", "count": 30000}],
}

# A uniform stream in 2D. The set `emitted` has no particles in frame 0.
SPEED = 0.5
CHANNEL = EVERYTHING | {
    "domain": {
        "size": [0.8, 0.3],
        "origin": [5, -1],
        "resolution": 40,
        "sides": {"x-": {"inflow": [SPEED, 0]}, "x+": "open"},
    },
    "flow": {"initial": {"uniform": [SPEED, 0]}},
    "tracers": [
        {
            "name": "dust",
            "count": 300,
            "shape": {"box": {"min": [5.1, -0.95], "max": [5.4, -0.75]}},
        },
        {"name": "emitted", "rate": 600},
    ],
}

# Still water, 10 cells deep.
LEVEL = 1.2
POOL = EVERYTHING | {
    "domain": {"size": [0.48, 0.4, 0.36], "origin": [0, 1, 0], "resolution": 24},
    "liquid": {"volumes": [{"box": {"min": [-1, 0, -1], "max": [1, LEVEL, 1]}}]},
}

# A ball of water that drifts without weight.
DRIFT = POOL | {
    "flow": {"initial": {"uniform": [0.1, -0.05, 0.02]}},
    "liquid": {
        "volumes": [{"sphere": {"center": [0.24, 1.2, 0.18], "radius": 0.08}}],
        "gravity": [0, 0, 0],
    },
}

# Fire under a ball that moves, in a domain that grows, with z up. One set's name is no identifier.
BALL_VELOCITY = [0.6, 0, 0]
FUEL = {"sphere": {"center": [0.8, 0.8, 0.2], "radius": 0.08}}
FIRE = EVERYTHING | {
    "domain": {
        "size": [1.6, 1.6, 1.6],
        "resolution": 80,
        "up": "z",
        "adaptive": True,
        "sides": {"z+": "open"},
    },
    "obstacles": [
        {
            "shape": {"sphere": {"center": [0.8, 0.8, 0.45], "radius": 0.1}},
            "motion": {
                "keyframes": [{"time": 0}, {"time": 1, "translate": BALL_VELOCITY}]
            },
        }
    ],
    "smoke": {
        "sources": [
            {
                "shape": FUEL,
                "fuel": 1,
                "motion": {
                    "keyframes": [{"time": 0}, {"time": 0.3, "translate": [0, 0.6, 0]}]
                },
            }
        ]
    },
    "tracers": [
        {"name": name, "shape": FUEL, "rate": 900} for name in ["2 étés", "smoke"]
    ],
}
SMALL_FIRE = FIRE | {
    "output": {
        "formats": ["vtk", "vdb"],
        "arrays": ["flame", "velocity"],
        "compress": True,
        "half": True,
    }
}

# A block of water that hits the floor.
SPLASH = POOL | {
    "flow": {"initial": {"uniform": [0, -3, 0]}},
    "liquid": {
        "volumes": [{"box": {"min": [0.15, 1.05, 0.1], "max": [0.3, 1.3, 0.25]}}],
        "whitewater": True,
        "surface_detail": 2,
    },
}

BY_NAME = {"smoke": SMOKE, "channel": CHANNEL, "pool": POOL}
