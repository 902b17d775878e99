"""Real ROS 2 for tests: nodes in processes of their own, and a probe that talks to them."""

import json
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import String

from trackflow_ros.nodes.launching import local
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.nodes.runtime.chain_node import STATUS_TOPIC

# Generous, because a loaded machine is slow; a passing test never waits this long.
PATIENCE = 60.0


class Network:
    """A private ROS domain, with the probe node `probe` in it."""

    def __init__(self, folder):
        self.folder = folder
        self.context = rclpy.Context()
        self.context.init(args=[], initialize_logging=False)
        self.probe = rclpy.create_node("probe", context=self.context, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.probe)
        self._logs = {}

    def start(self, executable, parameters=None, **more):
        """Start one of the package's executables; `more` are further fields of `Process`."""
        return self.start_process(Process(executable, parameters or {}, **more))

    def start_process(self, process):
        path = self.folder / f"{len(self._logs)}-{process.executable}.log"
        with path.open("w") as output:
            running = local.start(process, self.folder, output)
        self._logs[running] = path
        return running

    def log(self, running=None):
        """What one process, or all, have printed so far."""
        paths = [self._logs[running]] if running else self._logs.values()
        return "".join(path.read_text() for path in paths)

    def collect(self, topic, message_type, decode=None, qos=1000):
        """A list that fills while the test waits: with messages, or `decode` of their bytes."""
        items = []
        keep = (lambda data: items.append(decode(data))) if decode else items.append
        self.probe.create_subscription(message_type, topic, keep, qos, raw=bool(decode))
        return items

    def statuses(self):
        """A dictionary of the newest diagnostic status of each node, by its full name."""
        newest = {}

        def keep(message):
            newest.update({each.name.removeprefix("trackflow: "): each for each in message.status})

        self.probe.create_subscription(DiagnosticArray, "/diagnostics", keep, 100)
        return newest

    def publisher(self, topic, message_type, qos=1000):
        """A publisher, once a node subscribes to it."""
        publisher = self.probe.create_publisher(message_type, topic, qos)
        self.wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def wait_for_listener(self, node, topic, listener="probe"):
        """Wait until what `node` publishes on `topic` is sure to reach `listener`."""
        reports = []
        watch = self.probe.create_subscription(
            String,
            f"{node}/{STATUS_TOPIC}",
            lambda text: reports.append(json.loads(text.data)),
            9,
        )
        self.wait_until(
            lambda: any(listener in each.get("listeners", {}).get(topic, []) for each in reports),
            f"{node} to connect {topic} to {listener}",
        )
        self.probe.destroy_subscription(watch)

    def call(self, name, service_type, request=None):
        client = self.probe.create_client(service_type, name)
        self.wait_until(client.service_is_ready, f"the service {name}")
        future = client.call_async(request or service_type.Request())
        self.wait_until(future.done, f"an answer from {name}")
        self.probe.destroy_client(client)
        return future.result()

    def set_parameter(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        request = SetParameters.Request(parameters=parameters)
        return self.call(f"{node}/set_parameters", SetParameters, request).results[0]

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def wait_until(self, condition, what="the condition", meanwhile=None, patience=PATIENCE):
        """Spin until `condition()` holds, calling `meanwhile()` about fifty times a second."""
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited in vain for {what}\n{self.log()}"
            if meanwhile:
                meanwhile()
            self.spin(0.02)
        return result

    def close(self):
        local.stop(*self._logs)
        self._executor.shutdown()
        self.probe.destroy_node()
        self.context.try_shutdown()
