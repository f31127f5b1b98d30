"""Submits five tasks to a running server and prints their plan.

pip install grpcio grpcio-tools
python examples/client.py [127.0.0.1:50051]
"""

import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc

# grpcio-tools compiles the contract on import, from a folder on sys.path.
sys.path.append(str(Path(__file__).resolve().parent.parent / "proto"))
pb, services = grpc.protos_and_services("batchplan/v1/batchplan.proto")

CHUNK_TASKS = 50_000


def upload(setup: int, durations: list[int], weights: list[int]) -> Iterator[Any]:
    spec = pb.JobSpec(setup_time=setup, request_id=uuid.uuid4().hex)
    yield pb.SubmitJobRequest(spec=spec)
    for first in range(0, len(durations), CHUNK_TASKS):
        rows = slice(first, first + CHUNK_TASKS)
        chunk = pb.TaskChunk(durations=durations[rows], weights=weights[rows])
        yield pb.SubmitJobRequest(chunk=chunk)
    yield pb.SubmitJobRequest(commit=pb.Commit(task_count=len(durations)))


def main(address: str = "127.0.0.1:50051") -> None:
    with grpc.insecure_channel(address) as channel:
        stub = services.BatchPlanServiceStub(channel)
        job = stub.SubmitJob(upload(1, [1, 3, 4, 2, 1], [3, 2, 3, 3, 4])).job
        for update in stub.WatchJob(pb.WatchJobRequest(job_id=job.id)):
            job = update.job
        if not job.HasField("result"):
            sys.exit(f"no plan: {job.failure.message}")
        print("cost", job.result.total_cost)
        for reply in stub.StreamPlan(pb.StreamPlanRequest(job_id=job.id)):
            for batch in reply.batches:
                count, first = batch.task_count, batch.first_task
                print(f"{count} from task {first} finish at {batch.finish_time}")


if __name__ == "__main__":
    main(*sys.argv[1:])
