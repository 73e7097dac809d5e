import type { InvokeEvent, Registration, ShutdownEvent } from "./events.ts";
import type { TelemetryEvent, TelemetryOptions, TelemetryRecords } from "./telemetry-events.ts";

export interface InitEvent extends Registration {
  /** Whether `onTelemetry` will be called. AWS's emulator delivers none. */
  telemetry: boolean;
  /** Whether `onRuntimeDone` will be. It takes telemetry, and Managed Instances have no such event. */
  runtimeDone: boolean;
}

export type RuntimeDoneEvent = TelemetryRecords["platform.runtimeDone"] & { deadlineMs: number };

export interface Extension {
  /** Runs once, before any other handler. If it throws, Lambda is told and init fails. */
  onInit?(event: InitEvent): unknown;
  /**
   * Runs beside each invocation, which Lambda bills until this settles. If it throws, or is still
   * running at the deadline, that is logged and the function is not affected.
   */
  onInvoke?(event: InvokeEvent): unknown;
  /** Runs after the function has answered and before the freeze, on the same terms. */
  onRuntimeDone?(event: RuntimeDoneEvent): unknown;
  /** Return `false` to skip `onRuntimeDone` this time, and with it the billed wait for Lambda's word. */
  wantsRuntimeDone?(event: InvokeEvent): boolean;
  /** Gets logs and platform events, a batch at a time. An invocation's may come during a later one. */
  onTelemetry?(events: TelemetryEvent[]): unknown;
  telemetry?: TelemetryOptions;
  /** Runs once, after the last telemetry, with under two seconds left. The process exits when it settles. */
  onShutdown?(event: ShutdownEvent): unknown;
}
