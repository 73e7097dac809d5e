import { categoryOf, inSchema, type TelemetryEvent } from "./events.ts";
import { createSubscriber, type Subscriber, type Subscription } from "./subscriber.ts";

const MAX_REPLAYED_EVENTS = 10_000;

/** Passes one environment's events to the extensions that have subscribed. */
export interface Telemetry {
  emit(type: string, record: unknown): void;
  /** Refuses an extension that has subscribed through the other API. */
  subscribe(subscription: Subscription): boolean;
  /** No more subscriptions can come, so events need no longer be kept for replay. */
  endInit(): void;
  setMode: Subscriber["setMode"];
}

export function createTelemetry(jsonLogs: boolean): Telemetry {
  const subscribers: Subscriber[] = [];
  let initEvents: TelemetryEvent[] | undefined = [];

  function offer(event: TelemetryEvent, { subscription, push }: Subscriber): void {
    if (!subscription.types.includes(categoryOf(event))) return;
    const shaped = inSchema(event, subscription, jsonLogs);
    if (shaped) push(JSON.stringify(shaped));
  }

  function emit(type: string, record: unknown): void {
    const event = { time: new Date().toISOString(), type, record };
    if (initEvents && initEvents.length < MAX_REPLAYED_EVENTS) initEvents.push(event);
    for (const subscriber of subscribers) offer(event, subscriber);
  }

  return {
    emit,
    subscribe(subscription) {
      const { name, api, types } = subscription;
      const earlier = subscribers
        .map((other) => other.subscription)
        .filter((other) => other.name === name);
      if (earlier.some((other) => other.api !== api)) return false;
      if (earlier.some((other) => JSON.stringify(other) === JSON.stringify(subscription)))
        return true;

      const subscriber = createSubscriber(subscription);
      for (const event of initEvents ?? []) offer(event, subscriber);
      subscribers.push(subscriber);
      emit(`platform.${api}Subscription`, { name, state: "Subscribed", types });
      return true;
    },
    endInit() {
      initEvents = undefined;
    },
    setMode(mode) {
      for (const subscriber of subscribers) subscriber.setMode(mode);
    },
  };
}
