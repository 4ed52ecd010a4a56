package cursor

import (
	"context"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Producer pushes rows to emit, from any goroutine, until it is done or ctx ends. It is called exactly once, if only
// to free what it holds.
type Producer func(ctx context.Context, emit func(*vec.Batch) error) error

// stream pulls batches from a producer. The producer waits inside emit until the next batch is asked for, so a batch
// needs no copy, and nothing is computed ahead of need.
type stream struct {
	produce Producer
	cancel  context.CancelFunc // nil until the first pull
	batches chan *vec.Batch
	resume  chan struct{}
	err     error // set before batches is closed
}

func (s *stream) start(ctx context.Context) {
	s.batches, s.resume = make(chan *vec.Batch), make(chan struct{}, 1)
	go func() {
		defer close(s.batches)
		defer task.Recover(&s.err)
		s.err = s.produce(ctx, func(b *vec.Batch) error {
			s.batches <- b
			select {
			case <-s.resume:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}()
}

// next returns a batch that is valid until the next call, or nil after the last.
func (s *stream) next(ctx context.Context) (*vec.Batch, error) {
	if s.cancel == nil {
		var own context.Context
		own, s.cancel = context.WithCancel(context.Background())
		s.start(own)
	} else {
		s.resume <- struct{}{}
	}
	select {
	case b, more := <-s.batches:
		if !more {
			return nil, s.err
		}
		return b, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// close stops the producer, and waits for it.
func (s *stream) close() {
	if s.cancel == nil {
		var own context.Context
		own, s.cancel = context.WithCancel(context.Background())
		s.cancel()
		s.start(own)
	}
	s.cancel()
	for range s.batches {
		continue
	}
}
