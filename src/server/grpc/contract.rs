//! Estimates from the protobuf descriptors how much memory a request will take once it is decoded.

use std::collections::HashMap;
use std::sync::LazyLock;

use prost::Message;
use prost_types::field_descriptor_proto::Type;
use prost_types::{
    DescriptorProto, FieldDescriptorProto, FileDescriptorSet, MethodDescriptorProto,
};

use crate::proto::chunk::{count_varints, next_field};
use crate::proto::{self};

// Bytes per decoded value. They are doubled because a `Vec` may have twice the capacity it uses.
const NUMBER_BYTES: u64 = 2 * 8;
const TEXT_BYTES: u64 = 2 * 24;
const NESTED_BYTES: u64 = 2 * 56;
/// A machine is larger than the other repeated messages, and its list of families starts at four.
const MACHINE_BYTES: u64 = (2 * size_of::<proto::v1::Machine>() + 4 * size_of::<String>()) as u64;
const ALLOCATION_BYTES: u64 = 24;
/// The list in a planned batch, or in a column of details, also starts at four.
const PLANNED_BATCH_BYTES: u64 = NESTED_BYTES + ALLOCATION_BYTES + 4 * 8;
const TEXT_COLUMN_BYTES: u64 = NESTED_BYTES + ALLOCATION_BYTES + 4 * 24;

struct Contract {
    by_path: HashMap<String, MethodDescriptorProto>,
    by_name: HashMap<String, DescriptorProto>,
}

static CONTRACT: LazyLock<Contract> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(proto::DESCRIPTORS).expect("the build made them").file;
    let mut contract = Contract { by_path: HashMap::new(), by_name: HashMap::new() };
    for file in &files {
        for service in &file.service {
            for method in &service.method {
                let path = format!("/{}.{}/{}", file.package(), service.name(), method.name());
                contract.by_path.insert(path, method.clone());
            }
        }
        contract.add_messages(&format!(".{}", file.package()), &file.message_type);
    }
    contract
});

/// The RPC at a URL path. `None` for health checks, reflection and unknown paths.
pub(super) fn method(path: &str) -> Option<&'static MethodDescriptorProto> {
    CONTRACT.by_path.get(path)
}

/// The most memory that a request of `method` takes once it is decoded.
pub(super) fn decoded_bytes(method: &MethodDescriptorProto, request: &[u8]) -> u64 {
    CONTRACT.message_bytes(method.input_type(), request)
}

impl Contract {
    fn add_messages(&mut self, scope: &str, messages: &[DescriptorProto]) {
        for message in messages {
            let name = format!("{scope}.{}", message.name());
            self.add_messages(&name, &message.nested_type);
            self.by_name.insert(name, message.clone());
        }
    }

    /// Stops counting where the message is malformed, since decoding will stop there too.
    fn message_bytes(&self, name: &str, mut wire: &[u8]) -> u64 {
        let fields = self.by_name.get(name).map_or(&[][..], |message| &message.field);
        let mut bytes = 0;
        while let Some((number, content)) = next_field(&mut wire) {
            let field = fields.iter().find(|field| field.number() as u32 == number);
            bytes += field.map_or(0, |field| self.field_bytes(field, content));
        }
        bytes
    }

    fn field_bytes(&self, field: &FieldDescriptorProto, content: &[u8]) -> u64 {
        match field.r#type() {
            Type::Message => {
                let name = field.type_name();
                let own = match name {
                    ".batchplan.v1.Machine" => MACHINE_BYTES,
                    ".batchplan.v1.PlannedBatch" => PLANNED_BATCH_BYTES,
                    ".batchplan.v1.TextColumn" => TEXT_COLUMN_BYTES,
                    // It lies within its batch, and takes nothing more.
                    ".batchplan.v1.Started" => return 0,
                    _ => NESTED_BYTES,
                };
                own + self.message_bytes(name, content)
            }
            Type::String | Type::Bytes if content.is_empty() => TEXT_BYTES,
            Type::String | Type::Bytes => TEXT_BYTES + ALLOCATION_BYTES + content.len() as u64,
            _ => NUMBER_BYTES * count_varints(content).max(1) as u64,
        }
    }
}

#[test]
fn the_estimate_covers_what_decoding_takes() {
    use crate::proto::v1::{Changeover, JobSpec, SolveRequest, TaskChunk};
    let request = SolveRequest {
        spec: Some(JobSpec { changeovers: vec![Changeover::default(); 257], ..JobSpec::default() }),
        tasks: Some(TaskChunk {
            durations: vec![1; 1025],
            weights: vec![i64::MAX; 513],
            names: vec!["name".to_owned(); 129],
            ..TaskChunk::default()
        }),
    };
    let wire = request.encode_to_vec();
    let SolveRequest { spec: Some(spec), tasks: Some(tasks) } =
        SolveRequest::decode(&*wire).unwrap()
    else {
        panic!("both were sent")
    };
    let taken = spec.changeovers.capacity() * size_of::<Changeover>()
        + (tasks.durations.capacity() + tasks.weights.capacity()) * size_of::<i64>()
        + tasks.names.capacity() * size_of::<String>()
        + tasks.names.iter().map(String::capacity).sum::<usize>();
    let solve = method("/batchplan.v1.BatchPlanService/Solve").unwrap();
    assert!((taken..taken * 5 / 4).contains(&(decoded_bytes(solve, &wire) as usize)));
    assert!(
        (0..wire.len())
            .step_by(97)
            .all(|cut| decoded_bytes(solve, &wire[..cut]) < 2 * taken as u64)
    );
}

#[test]
fn the_estimate_covers_a_long_list_of_machines() {
    use crate::proto::v1::{JobSpec, Machine, RerunJobRequest};
    let machines = vec![Machine { families: vec![String::new()], ..Machine::default() }; 1025];
    let spec = Some(JobSpec { machines, ..JobSpec::default() });
    let wire = RerunJobRequest { spec, ..RerunJobRequest::default() }.encode_to_vec();
    let machines = RerunJobRequest::decode(&*wire).unwrap().spec.unwrap().machines;
    let families: usize = machines.iter().map(|machine| machine.families.capacity()).sum();
    let taken = machines.capacity() * size_of::<Machine>() + families * size_of::<String>();
    let rerun = method("/batchplan.v1.BatchPlanService/RerunJob").unwrap();
    assert!((taken..taken * 5 / 4).contains(&(decoded_bytes(rerun, &wire) as usize)));
}

#[test]
fn the_estimate_covers_many_pins_and_details() {
    use crate::proto::v1::{JobSpec, PlannedBatch, SolveRequest, Started, TaskChunk, TextColumn};
    let started = Some(Started { start_time: 1, finish_time: 2 });
    let pinned_batches = vec![PlannedBatch { machine: 0, tasks: vec![7], started }; 1025];
    let details = vec![TextColumn { header: String::new(), values: vec![String::new()] }; 1025];
    let request = SolveRequest {
        spec: Some(JobSpec { pinned_batches, ..JobSpec::default() }),
        tasks: Some(TaskChunk { details, ..TaskChunk::default() }),
    };
    let wire = request.encode_to_vec();
    let SolveRequest { spec, tasks } = SolveRequest::decode(&*wire).unwrap();
    let (pins, details) = (spec.unwrap().pinned_batches, tasks.unwrap().details);
    let taken = pins.capacity() * size_of::<PlannedBatch>()
        + pins.iter().map(|pin| pin.tasks.capacity() * size_of::<i64>()).sum::<usize>()
        + details.capacity() * size_of::<TextColumn>()
        + details.iter().map(|it| it.values.capacity() * size_of::<String>()).sum::<usize>();
    let solve = method("/batchplan.v1.BatchPlanService/Solve").unwrap();
    assert!((taken..taken * 3 / 2).contains(&(decoded_bytes(solve, &wire) as usize)));
}
