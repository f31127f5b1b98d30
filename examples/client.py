"""Plans a pandas DataFrame on a batchplan server. This file works wherever it is copied.

pip install grpcio grpcio-reflection pandas
python client.py [127.0.0.1:50051]

from client import plan
batches = plan(orders, setup=12.5, max_batch_size=300, reorder=True)
batches = plan(orders, setup=5, machines={"new": {}, "old": {"speed_percent": 70}}, reorder=True)
"""

import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from typing import Any

import grpc
import pandas as pd
from google.protobuf import descriptor_pool, duration_pb2, message_factory, timestamp_pb2
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

Number = int | float | Decimal | str

SERVICE = "batchplan.v1.BatchPlanService"
MAX_DECIMALS = 9
CHUNK_TASKS = 20_000
CHUNK_BYTES = 3_000_000
# A column's field in the contract, and the kind of number in it.
NUMBER_COLUMNS = {
    "duration": ("durations", "time"),
    "weight": ("weights", "weight"),
    "size": ("sizes", "size"),
    "release": ("release_times", "time"),
    "due": ("due_times", "time"),
    "late_weight": ("late_weights", "weight"),
}
TEXT_COLUMNS = {"name": "names", "family": "families", "machines": "machines"}


class NoPlan(Exception):
    """The job ended without a plan, as when none keeps the rules."""


class Service:
    """The server's calls, learnt from it by reflection, so that no generated code is needed."""

    def __init__(self, channel: grpc.Channel, token: str | None) -> None:
        self.channel = channel
        self.metadata = [("authorization", f"Bearer {token}")] if token else []
        pool: Any = descriptor_pool.DescriptorPool()
        for module in (duration_pb2, timestamp_pb2):
            pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
        question = reflection_pb2.ServerReflectionRequest(file_containing_symbol=SERVICE)
        stub = reflection_pb2_grpc.ServerReflectionStub(channel)
        for answer in stub.ServerReflectionInfo(iter([question]), metadata=self.metadata):
            for file in answer.file_descriptor_response.file_descriptor_proto:
                pool.AddSerializedFile(file)
        self.methods = pool.FindServiceByName(SERVICE).methods_by_name

    def call(self, name: str, *requests: Mapping[str, Any]) -> Iterator[Any]:
        """A field that the server does not know raises ValueError, and is never dropped."""
        method = self.methods[name]
        request_type = message_factory.GetMessageClass(method.input_type)
        reply_type = message_factory.GetMessageClass(method.output_type)
        messages = [request_type(**fields).SerializeToString() for fields in requests]
        rpc = self.channel.stream_stream(f"/{SERVICE}/{name}")
        return map(reply_type.FromString, rpc(iter(messages), metadata=self.metadata))


def exact(value: object, place: str) -> Decimal:
    """A float counts as the digits that it prints as."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise ValueError(f"{place}: {value!r} is not a number") from None
    if not number.is_finite():
        raise ValueError(f"{place}: the value is missing or infinite")
    if places([number]) > MAX_DECIMALS:
        raise ValueError(f"{place}: {value} has over {MAX_DECIMALS} decimals; round it")
    return number


def places(numbers: Iterable[Decimal]) -> int:
    return max([0, *(-int(number.normalize().as_tuple().exponent) for number in numbers)])


def number_columns(tasks: pd.DataFrame) -> dict[str, list[Decimal]]:
    if "duration" not in tasks or ("due" in tasks) != ("late_weight" in tasks):
        raise ValueError("tasks need a duration column, and due goes with late_weight")
    for header in map(str, tasks.columns):
        if header in ("batch", "start", "finish"):
            raise ValueError(f"the plan would replace the column {header}; rename it")
        if header != header.lower() and header.lower() in NUMBER_COLUMNS | TEXT_COLUMNS:
            raise ValueError(f"rename the column {header} to {header.lower()}, or drop it")
    table = tasks.assign(weight=tasks.get("weight", 1))
    if "release" in table:
        table = table.assign(release=table["release"].fillna(0))
    if "due" in table:
        late_weight = table["late_weight"].where(table["due"].notna(), 0)
        table = table.assign(due=table["due"].fillna(0), late_weight=late_weight)
    return {
        column: [exact(value, f"row {row}, {column}") for row, value in table[column].items()]
        for column in NUMBER_COLUMNS
        if column in table
    }


def chunks(columns: Mapping[str, list[Any]], count: int) -> Iterator[dict[str, Any]]:
    texts = [columns[field] for field in TEXT_COLUMNS.values() if field in columns]
    row_bytes = 64 + sum(max((len(text.encode()) for text in it), default=0) for it in texts)
    step = max(1, min(CHUNK_TASKS, CHUNK_BYTES // row_bytes))
    for first in range(0, count, step):
        yield {"chunk": {field: values[first : first + step] for field, values in columns.items()}}


def plan(
    tasks: pd.DataFrame,
    *,
    setup: Number,
    changeovers: Mapping[tuple[str, str], Number] | None = None,
    oven: bool = False,
    min_batch_tasks: int | None = None,
    max_batch_tasks: int | None = None,
    max_batch_size: Number | None = None,
    max_batch_duration: Number | None = None,
    max_batches: int | None = None,
    machines: Mapping[str, Mapping[str, Any]] | None = None,
    reorder: bool = False,
    time_limit: timedelta | None = None,
    server: str = "127.0.0.1:50051",
    token: str | None = None,
    tls: grpc.ChannelCredentials | None = None,
) -> pd.DataFrame:
    """Returns the rows of `tasks` in the plan's order, with batch (from 0), start and finish.

    It reads the column duration, and any of weight, size, family, name, release, and due with
    late_weight. An empty release or due means none. The result's `attrs` hold the job's id, and
    its total_cost and lower_bound, which are equal if the plan is proved optimal.

    `machines` maps each machine's name to its fields in the contract, such as max_batch_size.
    The column machines may then name those that can run a task, with commas between them, and
    the result gains the column machine.
    """
    machines = machines or {}
    if machines and "machine" in tasks:
        raise ValueError("the plan would replace the column machine; rename it to machines")
    numbers = number_columns(tasks)
    settings = {
        "time": [setup, max_batch_duration, *(changeovers or {}).values()],
        "size": [max_batch_size, *(it.get("max_batch_size") for it in machines.values())],
    }
    decimals = {"time": 0, "weight": 0, "size": 0}
    for kind, values in settings.items():
        decimals[kind] = places(exact(it, "a setting") for it in values if it is not None)
    for column, cells in numbers.items():
        kind = NUMBER_COLUMNS[column][1]
        decimals[kind] = max(decimals[kind], places(cells))

    def whole(value: Number | None, kind: str) -> int | None:
        return None if value is None else int(Decimal(str(value)).scaleb(decimals[kind]))

    columns: dict[str, list[Any]] = {
        field: [whole(value, kind) for value in numbers[column]]
        for column, (field, kind) in NUMBER_COLUMNS.items()
        if column in numbers
    }
    if "family" in tasks and tasks["family"].isna().any():
        raise ValueError("a task has no family; fill it in, or drop the column")
    for column, field in TEXT_COLUMNS.items():
        if column in tasks and (machines or column != "machines"):
            columns[field] = ["" if pd.isna(text) else str(text) for text in tasks[column]]
    spec: dict[str, Any] = {
        "request_id": uuid.uuid4().hex,
        "decimals": decimals,
        "setup_time": whole(setup, "time"),
        "changeovers": [
            {"from_family": before, "to_family": after, "setup_time": whole(time, "time")}
            for (before, after), time in (changeovers or {}).items()
        ],
        "batch_time": "BATCH_TIME_LONGEST" if oven else None,
        "rules": {
            "min_batch_tasks": min_batch_tasks,
            "max_batch_tasks": max_batch_tasks,
            "max_batch_size": whole(max_batch_size, "size"),
            "max_batch_duration": whole(max_batch_duration, "time"),
            "max_batches": max_batches,
        },
        "reorder": reorder,
        "search": {"time_limit": time_limit},
    }
    if machines:  # A server before 0.3 does not know the field.
        spec["machines"] = [
            {**fields, "name": name, "max_batch_size": whole(fields.get("max_batch_size"), "size")}
            for name, fields in machines.items()
        ]

    with grpc.secure_channel(server, tls) if tls else grpc.insecure_channel(server) as channel:
        service = Service(channel, token)
        commit = {"commit": {"task_count": len(tasks)}}
        (reply,) = service.call("SubmitJob", {"spec": spec}, *chunks(columns, len(tasks)), commit)
        job = {"job_id": reply.job.id}
        *_, last = service.call("WatchJob", job)
        if not last.job.HasField("result"):
            raise NoPlan(last.job.failure.message or "the job was cancelled")
        batches = [batch for page in service.call("StreamPlan", job) for batch in page.batches]
        pages = service.call("StreamTasks", job) if reorder or machines else iter(())
        order = [position for page in pages for position in page.chunk.positions]

    of_task = [(n, batch) for n, batch in enumerate(batches) for _ in range(batch.task_count)]
    scale = 10 ** decimals["time"]
    planned = (tasks.iloc[order] if order else tasks).assign(
        batch=[number for number, _ in of_task],
        start=[batch.start_time / scale for _, batch in of_task],
        finish=[batch.finish_time / scale for _, batch in of_task],
    )
    if machines:
        names = list(machines)
        planned["machine"] = [names[batch.machine] for _, batch in of_task]
    planned.attrs = {
        "id": last.job.id,
        "total_cost": Decimal(last.job.result.total_cost),
        "lower_bound": Decimal(last.job.result.lower_bound),
    }
    return planned


def main(server: str = "127.0.0.1:50051") -> None:
    orders = pd.DataFrame(
        {
            "name": ["gates", "rails", "hooks", "frames", "lids"],
            "duration": [12.5, 30, 4, 21, 8.25],
            "weight": [1, 0.4, 2.5, 1, 3],
            "size": [120, 200, 15.5, 160, 40],
        }
    )
    batches = plan(orders, setup=7.5, max_batch_size=300, reorder=True, server=server)
    print("cost", batches.attrs["total_cost"])
    print(batches[["name", "batch", "start", "finish"]].to_csv(index=False), end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
