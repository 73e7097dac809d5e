//! A Lambda extension that follows the function's invocations and logs.

use std::time::Duration;

use lambda_extension::{
    service_fn, Error, Extension, LambdaEvent, LambdaTelemetry, LambdaTelemetryRecord, NextEvent,
    SharedService,
};
use serde_json::Value;

async fn on_event(event: LambdaEvent) -> Result<(), Error> {
    match event.next {
        NextEvent::Invoke(invoke) => println!("invoked: {}", invoke.request_id),
        NextEvent::Shutdown(shutdown) => {
            // The last logs are still on their way.
            tokio::time::sleep(Duration::from_millis(300)).await;
            println!("stopping: {}", shutdown.shutdown_reason);
            std::process::exit(0);
        }
    }
    Ok(())
}

/// A record is a string, or an object when the function's log format is JSON.
async fn on_telemetry(batch: Vec<LambdaTelemetry<Value>>) -> Result<(), Error> {
    for event in batch {
        if let LambdaTelemetryRecord::Function(record) = event.record {
            println!("received function: {record}");
        }
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    Extension::new()
        .with_telemetry_record_type::<Value>()
        .with_events_processor(service_fn(on_event))
        .with_telemetry_types(&["platform", "function"])
        .with_telemetry_processor(SharedService::new(service_fn(on_telemetry)))
        .run()
        .await
}
