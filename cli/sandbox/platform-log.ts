import type { Invocation } from "./invocation.ts";
import { INITIALIZATION_TYPE } from "./managed-instances/settings.ts";
import { rounded, statusOf } from "./report.ts";
import type { Settings } from "./settings.ts";
import type { Extension, Fault } from "./state.ts";
import { structuredLog } from "./telemetry/events.ts";
import type { Telemetry } from "./telemetry/hub.ts";
import { FUNCTION, type Report } from "./types.ts";

const LEVELS = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
/** CloudWatch's limit for one record. A longer line is logged as several. */
const MAX_RECORD_LENGTH = 256 * 1024;

export type InitPhase = "init" | "invoke";

/** Tells what happens in an environment, both as log lines and as telemetry events. */
export interface PlatformLog {
  output(source: string, line: string): void;
  explain(text: string): void;
  initStart(phase: InitPhase): void;
  initRuntimeDone(phase: InitPhase, fault: Fault | undefined): void;
  initReport(
    phase: InitPhase,
    durationMs: number,
    extensions: Extension[],
    fault: Fault | undefined,
  ): void;
  start(invocation: Invocation): void;
  runtimeDone(invocation: Invocation, startedAt: number, fault: Fault | undefined): void;
  report(invocation: Invocation, report: Report, memoryMb: number): void;
  /** On Managed Instances, this takes the place of both `runtimeDone` and `report`. */
  concurrentReport(invocation: Invocation, report: Report, startedAt: number): void;
}

export function usesJsonLogs({ env }: Settings): boolean {
  return env.AWS_LAMBDA_LOG_FORMAT?.toUpperCase() === "JSON";
}

export function createPlatformLog(settings: Settings, { emit }: Telemetry): PlatformLog {
  const say = (...fields: (string | false | undefined)[]): void =>
    settings.onLog({ source: "platform", line: fields.filter(Boolean).join("\t") });
  const explain = (line: string): void => settings.onLog({ source: "layerkit", line });
  const initializationType = settings.managedInstances ? INITIALIZATION_TYPE : "on-demand";
  const init = (phase: InitPhase): object => ({ initializationType, phase });
  const lowestLevel = usesJsonLogs(settings)
    ? LEVELS.indexOf(settings.env.AWS_LAMBDA_LOG_LEVEL ?? "")
    : -1;

  return {
    explain,
    output(source, line) {
      if (source === "function" && lowestLevel > 0 && levelOf(line) < lowestLevel) return;
      for (let start = 0; start === 0 || start < line.length; start += MAX_RECORD_LENGTH)
        settings.onLog({ source, line: line.slice(start, start + MAX_RECORD_LENGTH) });
      emit(source === "function" ? "function" : "extension", line);
    },
    initStart(phase) {
      say(`INIT_START Runtime Version: ${settings.runtime.id}`);
      const identity = { functionName: FUNCTION.name, functionVersion: FUNCTION.version };
      emit("platform.initStart", {
        ...init(phase),
        ...identity,
        runtimeVersion: settings.runtime.id,
      });
    },
    initRuntimeDone(phase, fault) {
      emit("platform.initRuntimeDone", { ...init(phase), ...outcome(fault) });
    },
    initReport(phase, durationMs, extensions, fault) {
      for (const { name, events, id } of extensions) {
        if (!id) continue;
        say("EXTENSION", `Name: ${name}`, "State: Ready", `Events: [${events.join(", ")}]`);
        emit("platform.extension", { name, state: "Ready", events });
      }
      if (fault)
        say(
          `INIT_REPORT Init Duration: ${ms(durationMs)}`,
          `Phase: ${phase}`,
          ...faultFields(fault),
        );
      emit("platform.initReport", { ...init(phase), ...outcome(fault), metrics: { durationMs } });
    },
    start(invocation) {
      say(`START RequestId: ${invocation.requestId} Version: ${FUNCTION.version}`);
      emit("platform.start", {
        ...identify(invocation),
        version: FUNCTION.version,
        ...(settings.managedInstances && { functionArn: settings.functionArn }),
      });
    },
    runtimeDone(invocation, startedAt, fault) {
      const now = performance.now();
      const { answerStartedAt = now, answeredAt = now, producedBytes } = invocation;
      const spans = [
        span("responseLatency", startedAt, answerStartedAt),
        span("responseDuration", answerStartedAt, answeredAt),
        span("runtimeOverhead", answeredAt, now),
      ];
      const metrics = { durationMs: rounded(now - startedAt), producedBytes };
      emit("platform.runtimeDone", {
        ...identify(invocation),
        ...outcome(fault),
        metrics,
        ...(!fault && { spans }),
      });
    },
    report(invocation, { durationMs, initDurationMs, fault, extensions }, maxMemoryUsedMB) {
      const { requestId } = invocation;
      const billedDurationMs = Math.ceil(durationMs + (initDurationMs ?? 0));
      if (fault) emit("platform.fault", `RequestId: ${requestId} ${fault.errorMessage}`);
      say(`END RequestId: ${requestId}`);
      emit("platform.end", { requestId });
      say(
        `REPORT RequestId: ${requestId}`,
        `Duration: ${ms(durationMs)}`,
        `Billed Duration: ${billedDurationMs} ms`,
        `Memory Size: ${settings.memoryMb} MB`,
        maxMemoryUsedMB > 0 && `Max Memory Used: ${maxMemoryUsedMB} MB`,
        initDurationMs !== undefined && `Init Duration: ${ms(initDurationMs)}`,
        ...(fault ? faultFields(fault) : []),
      );
      const metrics = {
        durationMs,
        billedDurationMs,
        memorySizeMB: settings.memoryMb,
        maxMemoryUsedMB,
        initDurationMs,
      };
      emit("platform.report", { ...identify(invocation), ...outcome(fault), metrics });
      for (const { name, initMs, invokeMs } of fault ? [] : extensions) {
        explain(
          `${name} added ${initMs === undefined ? "" : `${ms(initMs)} to init and `}${ms(invokeMs)} to this invocation`,
        );
      }
    },
    concurrentReport(invocation, { durationMs, fault }, startedAt) {
      const { requestId, errorType, answerStartedAt = 0, answeredAt = 0 } = invocation;
      // Here a handler's error counts as one too.
      const failure = fault ?? (errorType ? { errorType } : undefined);
      say(`END RequestId: ${requestId}`);
      say(
        `REPORT RequestId: ${requestId}`,
        `Duration: ${ms(durationMs)}`,
        ...(failure ? faultFields(failure) : []),
      );
      emit("platform.report", {
        ...identify(invocation),
        status: statusOf(failure),
        errorType: failure?.errorType,
        metrics: { durationMs },
        ...(!fault && {
          spans: [
            span("responseLatency", startedAt, answerStartedAt),
            span("responseDuration", answerStartedAt, answeredAt),
          ],
        }),
      });
    },
  };
}

const ms = (duration: number): string => `${duration.toFixed(2)} ms`;

function identify({ requestId, traceId }: Invocation): object {
  return { requestId, tracing: { type: "X-Amzn-Trace-Id", value: traceId } };
}

function outcome(fault: Fault | undefined): object {
  const status = statusOf(fault);
  return { status, errorType: status === "error" ? fault?.errorType : undefined };
}

function faultFields(fault: Pick<Fault, "errorType">): string[] {
  const status = statusOf(fault);
  return [`Status: ${status}`, ...(status === "error" ? [`Error Type: ${fault.errorType}`] : [])];
}

function span(name: string, from: number, to: number): object {
  return {
    name,
    start: new Date(performance.timeOrigin + from).toISOString(),
    durationMs: rounded(to - from),
  };
}

/** A line without a valid level and time counts as INFO. */
function levelOf(line: string): number {
  const { level, timestamp } = structuredLog(line, "");
  const rank = LEVELS.indexOf(String(level).toUpperCase());
  return rank >= 0 && Date.parse(String(timestamp)) ? rank : LEVELS.indexOf("INFO");
}
