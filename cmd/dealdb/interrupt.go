package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// interruptGrace is how long interrupted work may take to stop by itself. It may be blocked on a pipe or a terminal.
const interruptGrace = 150 * time.Millisecond

// interruptibly runs work until it ends or a signal asks for the end, and then calls cleanUp. Work that has not
// stopped by then is left running, for the exit of the process to end: a stored database is safe against that.
func interruptibly(grace time.Duration, cleanUp func(), work func(context.Context) error) error {
	defer cleanUp()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Ignore(syscall.SIGPIPE) // so that a closed pipe is an error from Write, and clean-up happens
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = work(ctx)
	}()
	select {
	case <-done:
		return err
	case received := <-signals:
		cancel()
		select {
		case <-done:
		case <-signals:
		case <-time.After(grace):
		}
		const shellsBase = 128
		return exitStatus(shellsBase + int(received.(syscall.Signal)))
	}
}
