"""Print docs/topics-and-parameters.md, from the nodes themselves and their settings."""

from collections.abc import Iterable, Sequence

import rclpy

from trackflow_ros.base.settings import Declaration, StageSettings
from trackflow_ros.configuration.loading import load_settings, parameters_of
from trackflow_ros.nodes.all_in_one import NODE_CLASSES
from trackflow_ros.nodes.launching.arguments import (
    ChainArguments,
    ReplayArguments,
    TrackingArguments,
    as_text,
)
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.replay.settings import ReplayOptions
from trackflow_ros.nodes.runtime import ChainNode, NodeOptions
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.runtime.parameters import full_name

INTRODUCTION = """# Topics and parameters

Generated from the code by `make docs`. Names without a leading slash are in the node's namespace.
Each field of a message is explained in [msg/](../msg) and [srv/](../srv).
[Running on a rig](running.md) shows all this in use.
"""
EVERY_NODE = """\
- The detector also subscribes to its sensors, to `tf` and `tf_static` in its namespace and theirs,
  and to `map_topic` if one is set.
- The associator also publishes the tracks on `boxes` (Detection3DArray), where vision_msgs is
  installed.
- Each of these nodes publishes `/diagnostics` once a second, and serves `~/reset` (Trigger) and the
  lifecycle services.
- `all_in_one` runs the five nodes in one process.
- `replay` publishes a bag's sensors, `/tf`, `/tf_static` and `/clock`.
"""
QUALITY = """## Quality of service

Every topic keeps its last messages, up to the depth. A subscriber may be reliable or best effort.
Use a reliable one with a deep queue for `tracks` and `trajectories`, since a relink or a trajectory
is sent only once.
"""
SUBSCRIPTIONS = """\
`boxes` is published like `poses`. Mounts go out on `/tf_static`, reliable and transient local.

The nodes subscribe with a depth of {depth}, to sensors too. A subscription is reliable unless a
publisher of its topic is best effort, so either kind is heard. It is volatile, but for `/tf_static`
and the map, where it follows a transient local publisher.
"""
PARAMETERS = """## Parameters

A *live* parameter may be changed with `ros2 param set` while the node runs. The sections
`detector`, `tracker`, `groups` and `associator` are also what `trackflow track --set` takes.
"""
OTHER_PRESETS = ("vehicles", "traffic", "objects")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def code(value: object) -> str:
    return f"`{text}`" if (text := as_text(value)) else ""


def allowed(declaration: Declaration) -> str:
    if declaration.within:
        return f"{declaration.within[0]:g} to {declaration.within[1]:g}"
    return ", ".join(declaration.choices)


def outputs(node: ChainNode) -> list[OutputTopic]:
    # The page must not depend on whether vision_msgs is installed.
    return [each for each in node.outputs if each.topic != "/boxes"]


def connections(node: ChainNode) -> list[str]:
    """Starts a node, and tells what it subscribes to, publishes and serves."""
    before = set(node.services)
    node.trigger_configure()
    node.trigger_activate()

    def listed(pairs: Iterable[tuple[str, type]]) -> str:
        names = ((name if name.startswith("/tf") else name.lstrip("/"), of) for name, of in pairs)
        return ", ".join(f"`{name}` ({of.__name__})" for name, of in names)

    return [
        code(node.default_name),
        listed((each.topic, each.message_type) for each in node.inputs.sources),
        listed((each.topic, each.publisher.msg_type) for each in outputs(node)),
        listed((each.srv_name, each.srv_type) for each in node.services if each not in before),
    ]


def quality_of_service(nodes: Sequence[ChainNode]) -> str:
    """Read from the publishers and subscriptions of active nodes."""
    profiles = {each.topic_name: each.qos_profile for node in nodes for each in node.publishers}
    topics = [each.topic for node in nodes for each in outputs(node)]
    rows = []
    for name in [*(topic.lstrip("/") for topic in topics), "/diagnostics"]:
        qos = profiles[f"/{name.lstrip('/')}"]
        policies = (
            each.name.lower().replace("_", " ") for each in (qos.reliability, qos.durability)
        )
        rows.append([code(name), *policies, str(qos.depth)])
    (depth,) = {source.qos.depth for node in nodes for source in node.inputs.sources}
    published = table(["Published topic", "Reliability", "Durability", "Depth"], rows)
    return "\n".join([QUALITY, published, SUBSCRIPTIONS.format(depth=depth)])


def own(kind: type[StageSettings], base: type[StageSettings]) -> dict[str, Declaration]:
    inherited = base.declarations()
    return {name: each for name, each in kind.declarations().items() if name not in inherited}


def argument_table(title: str, declarations: dict[str, Declaration]) -> str:
    rows = ([code(name), code(each.default), each.meaning] for name, each in declarations.items())
    return f"### {title}\n\n{table(['Argument', 'Default', 'Meaning'], rows)}"


def parameter_table(title: str, declarations: dict[str, Declaration], section: str = "") -> str:
    rows = (
        [
            *(code(full_name(section, name)), code(each.default), each.unit, allowed(each)),
            *("yes" if each.live else "", each.meaning),
        ]
        for name, each in declarations.items()
    )
    header = ["Parameter", "Default", "Unit", "Allowed", "Live", "Meaning"]
    return f"### {title}\n\n{table(header, rows)}"


def parameter_tables() -> list[str]:
    tables = [parameter_table("Every node but `replay`", NodeOptions.declarations())]
    for kind in NODE_CLASSES:
        if options := own(kind.sections[""], NodeOptions):
            tables.append(parameter_table(f"Node `{kind.default_name}`", options))
    tables.append(parameter_table("Node `replay`", ReplayOptions.declarations()))
    sections = {name: each for kind in NODE_CLASSES for name, each in kind.sections.items() if name}
    for name, settings in sections.items():
        tables.append(parameter_table(f"Section `{name}`", settings.declarations(), name))
    return tables


def preset_table() -> str:
    people, *others = (parameters_of(load_settings(name)) for name in ("people", *OTHER_PRESETS))
    rows = (
        [code(name), code(value), *(code(other[name]) for other in others)]
        for name, value in people.items()
        if any(other[name] != value for other in others)
    )
    return f"## Presets\n\n{table(['Parameter', 'people', *OTHER_PRESETS], rows)}"


def page() -> str:
    nodes = [kind() for kind in NODE_CLASSES]
    rows = [connections(node) for node in nodes]
    quality = quality_of_service(nodes)
    for node in nodes:
        node.destroy_node()
    return "\n".join(
        [
            INTRODUCTION,
            "## Topics and services\n",
            table(["Node", "Subscribes", "Publishes", "Serves"], rows),
            EVERY_NODE,
            quality,
            "## Launch arguments\n",
            argument_table("Both launch files", ChainArguments.declarations()),
            argument_table("tracking.launch.py", own(TrackingArguments, ChainArguments)),
            argument_table("replay.launch.py", own(ReplayArguments, ChainArguments)),
            PARAMETERS,
            *parameter_tables(),
            preset_table(),
        ]
    )


if __name__ == "__main__":
    with private_network():
        rclpy.init()
        print(page(), end="")
        rclpy.shutdown()
