import { type Context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { version } from '../package.js';
import type { JobObserver } from './observer.js';

/** The caller's span, when `/process` came with a `traceparent` header. */
function parentOf(traceParent: string | null): Context {
  const [, traceId, spanId, flags] = traceParent?.split('-') ?? [];
  if (!traceId || !spanId || !flags) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true });
}

/** Sends a span for each job, with one for each of its stages, to an OTLP/HTTP collector. */
export function startTraces(endpoint: string): { observe: JobObserver; close(): Promise<void> } {
  const exporter = new OTLPTraceExporter({ url: `${endpoint.replace(/\/v1\/traces$/, '')}/v1/traces` });
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'renditor', 'service.version': version }),
    spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 1000 })],
  });
  const tracer = provider.getTracer('renditor', version);

  return {
    observe({ requestId, clientId, traceParent, acceptedAt, stages, outcomes }) {
      const attributes = {
        'renditor.request_id': requestId,
        'renditor.client_id': clientId,
        'renditor.renditions': outcomes.length,
      };
      const job = tracer.startSpan(
        'job',
        { kind: SpanKind.CONSUMER, startTime: acceptedAt, attributes },
        parentOf(traceParent),
      );
      for (const [stage, { startMs, durationMs }] of Object.entries(stages)) {
        const startTime = acceptedAt + startMs;
        tracer.startSpan(stage, { startTime }, trace.setSpan(ROOT_CONTEXT, job)).end(startTime + durationMs);
      }
      const failure = outcomes.find((outcome) => outcome.type === 'rendition_failed');
      if (failure) job.setStatus({ code: SpanStatusCode.ERROR, message: failure.errorReason });
      job.end(Date.now());
    },
    // A collector that is down must not fail the shutdown.
    close: () => provider.shutdown().catch(() => undefined),
  };
}
