// Plans five tasks on a batchplan server.
//
//     npm install
//     batchplan proto > batchplan.proto
//     node client.js [127.0.0.1:50051] [batchplan.proto]
//
// WARNING: protobuf.js drops a field that it does not know, and cuts a fraction off an integer, and
// says nothing. With the loader's defaults it knows setupTime and not setup_time, so this job would
// be planned with no setup. Keep the options below, and send every number through `whole`.

import { randomUUID } from "node:crypto";
import { argv, stdout } from "node:process";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const [address = "127.0.0.1:50051", contract = "batchplan.proto"] = argv.slice(2);
const definition = protoLoader.loadSync(contract, {
  keepCase: true, // Fields keep the contract's names.
  longs: String, // A JavaScript number cannot hold every 64-bit integer.
  enums: String,
  defaults: true, // A 0 in a reply is not left undefined.
  oneofs: true,
});
const service = /** @type {grpc.ServiceDefinition} */ (definition["batchplan.v1.BatchPlanService"]);

/**
 * A number as the wire wants it: with `places` decimals and no point.
 * @param {number | string} value
 * @param {number} places
 * @returns {string}
 */
function whole(value, places) {
  const [, units, fraction = ""] = /^(-?\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
  if (units === undefined || fraction.length > places) {
    throw new RangeError(`${value} is no number with at most ${places} decimals`);
  }
  return BigInt(units + fraction.padEnd(places, "0")).toString();
}

const decimals = { time: 2, weight: 1 };
const request = {
  spec: { request_id: randomUUID(), decimals, setup_time: whole(1, decimals.time) },
  tasks: {
    durations: [1, 3, 4, 2, 1].map((duration) => whole(duration, decimals.time)),
    weights: [3, 2, 3, 3, 4].map((weight) => whole(weight, decimals.weight)),
  },
};

const Client = grpc.makeClientConstructor(service, "BatchPlanService");
const client = new Client(address, grpc.credentials.createInsecure());
const call = (/** @type {string} */ name, /** @type {object} */ message) =>
  promisify(client[name]).call(client, message);
try {
  const solved = await call("Solve", request);
  const { job } = solved;
  if (job.outcome !== "result") {
    throw new Error(`no plan: ${job.failure?.message ?? job.state}`);
  }
  stdout.write(`cost ${job.result.total_cost}\n`);
  for (let page = solved; ; ) {
    for (const batch of page.batches) {
      const finish = Number(batch.finish_time) / 10 ** decimals.time;
      stdout.write(`${batch.task_count} from task ${batch.first_task} finish at ${finish}\n`);
    }
    if (!page.next_page_token) break;
    page = await call("GetPlan", { job_id: job.id, page_token: page.next_page_token });
  }
} finally {
  client.close();
}
