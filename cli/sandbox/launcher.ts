import { existsSync, readdirSync } from "node:fs";
import { LIMITS } from "../lambda/limits.ts";
import { newExtension } from "./apis/extensions.ts";
import type { Filesystem } from "./filesystem.ts";
import { CannotLaunch, launchCommand } from "./host/launch.ts";
import type { Child } from "./host/processes.ts";
import { withoutExeNames } from "./host/windows-programs.ts";
import type { PlatformLog } from "./platform-log.ts";
import type { Extension, Fault, State } from "./state.ts";
import { extensionVariables, runtimeVariables } from "./variables.ts";

/** Starts an environment's processes, and turns their failures into Lambda's faults. */
export interface Launcher {
  children: Map<Extension | State["runtime"], Child>;
  launchExtensions(): void;
  launchRuntime(): void;
}

export function createLauncher(
  filesystem: Filesystem,
  state: State,
  platformLog: PlatformLog,
  apiAddress: string,
): Launcher {
  const { settings, machine, processes } = filesystem;
  const children: Launcher["children"] = new Map();
  const variables: Record<string, string> = {
    ...runtimeVariables(settings, machine),
    AWS_LAMBDA_RUNTIME_API: apiAddress,
  };

  /** The command for one of Lambda's paths, or else `fault` is raised with the reason. */
  function commandFor(path: string, fault: (reason: string) => Fault): string[] {
    try {
      return launchCommand(machine.view(path), settings.architecture, machine);
    } catch (error) {
      if (!(error instanceof CannotLaunch)) throw error;
      const reason = `${path} ${error.message}.`;
      const explanation = error.hostFix && `${reason} ${error.hostFix}`;
      state.fail({ ...fault(reason), ...(explanation && { explanation }) });
      return [];
    }
  }

  function launchExtension(name: string): void {
    const command = commandFor(`/opt/extensions/${name}`, (errorMessage) => ({
      errorType: "Extension.LaunchError",
      errorMessage,
      explanation:
        "Lambda starts every file in /opt/extensions, so anything else must be kept elsewhere.",
    }));
    if (state.fault) return;
    const extension = newExtension(name, true);
    state.extensions.push(extension);
    const onExit = (how: string): void =>
      state.fail(
        extension.reportedError ?? {
          errorType: "Extension.Crash",
          errorMessage: `${name} ended: ${how}`,
          explanation: `${name} exited ${extension.id ? "before shutdown" : "before it had registered"}. An extension must keep asking for events until it gets SHUTDOWN; even exit status 0 is a crash.`,
        },
      );
    const onLine = (line: string): void => platformLog.output(`extension:${name}`, line);
    children.set(
      extension,
      processes.start(command, extensionVariables(variables, settings), { onLine, onExit }),
    );
  }

  function runtimeCommand(): string[] {
    const wrapper = settings.env.AWS_LAMBDA_EXEC_WRAPPER;
    if (filesystem.interpreter && !wrapper) return filesystem.interpreter;
    if (filesystem.interpreter && wrapper) {
      const errorMessage = "Runtime exited with error: exit status 127";
      const fault = (reason: string): Fault => ({
        errorType: "Runtime.ExitError",
        errorMessage,
        explanation: `The wrapper ${reason}`,
      });
      return [...commandFor(wrapper, fault), ...filesystem.interpreter];
    }
    const own = existsSync(machine.onHost(machine.view("/var/task/bootstrap")));
    return commandFor(own ? "/var/task/bootstrap" : "/opt/bootstrap", (errorMessage) => ({
      errorType: "Runtime.InvalidEntrypoint",
      errorMessage,
      explanation: `${settings.runtime.id} starts an executable named bootstrap, from the function or else from a layer.`,
    }));
  }

  return {
    children,
    launchExtensions() {
      const folder = machine.onHost(machine.view("/opt/extensions"));
      const items = existsSync(`${folder}/`) ? readdirSync(folder, { withFileTypes: true }) : [];
      const names = withoutExeNames(
        items.filter((item) => !item.isDirectory()).map(({ name }) => name),
      );
      if (names.length > LIMITS.extensions) {
        const errorMessage = `There are ${names.length} extensions; Lambda allows ${LIMITS.extensions}.`;
        state.fail({ errorType: "Extension.TooManyExtensions", errorMessage });
      }
      for (const name of names.sort()) launchExtension(name);
    },
    launchRuntime() {
      const command = runtimeCommand();
      if (state.fault) return;
      const { runtime } = state;
      runtime.status = "starting";
      const onExit = (how: string): void => {
        const reason =
          how === "exit status 0" ? "without providing a reason" : `with error: ${how}`;
        state.fail(
          runtime.reportedError ?? {
            errorType: "Runtime.ExitError",
            errorMessage: `Runtime exited ${reason}`,
          },
        );
      };
      children.set(
        runtime,
        processes.start(command, variables, {
          onLine(line) {
            platformLog.output("function", line);
            const cause = filesystem.explainOutput?.(line);
            if (cause) platformLog.explain(cause);
          },
          onExit,
        }),
      );
    },
  };
}
