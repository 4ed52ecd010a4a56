package terminal

import (
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/rivo/uniseg"

	"github.com/dealdb/dealdb/internal/task"
)

const (
	progressDelay    = 500 * time.Millisecond // quicker statements show nothing
	progressInterval = 100 * time.Millisecond
	clearLine        = "\r\x1b[K"
)

// Progress keeps one line of a terminal up to date with a long statement's step, round and facts. It is safe for
// concurrent use, and a nil *Progress does nothing.
type Progress struct {
	out     io.Writer
	columns int

	// latest has a lock of its own, so that a terminal that is slow or paused does not hold up the engine.
	latestMu sync.Mutex
	latest   task.Progress

	mu      sync.Mutex
	timer   *time.Timer
	started time.Time
	hidden  bool
	drawn   bool
	stopped bool
}

// StartProgress starts the clock of the first statement, on a terminal of the given width.
func StartProgress(out io.Writer, columns int) *Progress {
	if columns <= 0 {
		columns = 80
	}
	p := &Progress{out: out, columns: columns, started: time.Now()}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer = time.AfterFunc(progressDelay, p.tick)
	return p
}

// Update records what the next drawing will show.
func (p *Progress) Update(latest task.Progress) {
	p.latestMu.Lock()
	defer p.latestMu.Unlock()
	p.latest = latest
}

func (p *Progress) tick() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return
	}
	p.timer.Reset(progressInterval)
	if elapsed := time.Since(p.started); !p.hidden && elapsed >= progressDelay {
		p.latestMu.Lock()
		latest := p.latest
		p.latestMu.Unlock()
		p.drawn = true
		fmt.Fprint(p.out, clearLine, progressLine(elapsed, latest, p.columns))
	}
}

// progressLine leaves the last column free, since a line that wraps could not be cleared.
func progressLine(elapsed time.Duration, latest task.Progress, columns int) string {
	clock, step, counts := fmt.Sprintf("%.1fs  ", elapsed.Seconds()), Escape(latest.Step), ""
	if step == "" {
		step = "running"
	}
	if latest.Round > 0 {
		counts += "  round " + grouped(latest.Round)
	}
	if latest.Facts > 0 {
		counts += "  " + grouped(latest.Facts) + " facts"
	}
	return clip(clock+clip(step, columns-1-len(clock)-len(counts))+counts, columns-1)
}

// clip returns as much of text as fits in so many cells.
func clip(text string, cells int) string {
	for clusters := uniseg.NewGraphemes(text); clusters.Next(); {
		if cells -= clusters.Width(); cells < 0 {
			from, _ := clusters.Positions()
			return text[:from]
		}
	}
	return text
}

func grouped(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// change clears the line, and applies a change of state.
func (p *Progress) change(apply func()) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drawn {
		p.drawn = false
		fmt.Fprint(p.out, clearLine)
	}
	apply()
}

// Hide clears the line until Show or Restart, so that something else can be printed.
func (p *Progress) Hide() { p.change(func() { p.hidden = true }) }

// Show undoes Hide.
func (p *Progress) Show() { p.change(func() { p.hidden = false }) }

// Restart starts the clock of the next statement.
func (p *Progress) Restart() {
	p.change(func() {
		p.hidden, p.started = false, time.Now()
		p.Update(task.Progress{})
	})
}

// Stop clears the line for good.
func (p *Progress) Stop() { p.change(func() { p.stopped = true }) }
