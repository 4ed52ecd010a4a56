package graph

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Sides is a recursion in which both members of a pair move at once, each along a graph of its own:
// (a, b) gives (x, y) if Left has an arc from a to x, and Right one from b to y.
type Sides struct {
	Seeds       Graph // from left nodes to right nodes
	Left, Right Graph
	LeftInverse Graph
	// Except, if not nil, has for each left node a right node that no step may pair with it, or -1.
	Except []int32
}

// piece is the non-zero word of a bitmap at some position. A list of them serves sparse and dense rows alike.
type piece struct {
	at   uint32
	bits uint64
}

// product keeps a bitmap of right nodes for each left node. A round splits the step in two, so that duplicates vanish
// in between: each row's new bits are mapped through Right, then the image is ORed into the rows of its successors.
// In each half a row has one writer, so there is no lock.
type product struct {
	Sides
	task       *task.Task
	what       string
	words      int
	rows       [][]uint64
	fresh      [][]piece // the bits that each row gained in the last round
	images     [][]piece
	workers    []productWorker
	round      int32
	targetedIn []atomic.Int32 // the last round in which each row was a successor
}

type productWorker struct {
	image           []uint64 // all zero between rows
	touched         []uint32
	slab            []uint64 // room for rows
	fresh, images   arena
	active, targets []uint32 // of this round
	added           int64
	ahead           []*uint64
	loaded          uint64 // keeps the loads of a prefetch alive
	_               [64]byte
}

// arena hands out lists of pieces that all last until the next reset.
type arena struct {
	blocks [][]piece
	used   int
	free   []piece
}

// Product returns the least set of pairs that has the seeds and is closed under the step.
func Product(t *task.Task, what string, sides Sides) (Solution, error) {
	n := sides.Left.nodes()
	if err := t.Memory.Charge(84*int64(n), what); err != nil {
		return nil, err
	}
	p := &product{Sides: sides, task: t, what: what, words: sides.Right.nodes()/64 + 1, rows: make([][]uint64, n),
		fresh: make([][]piece, n), images: make([][]piece, n), workers: make([]productWorker, t.Threads),
		targetedIn: make([]atomic.Int32, n)}
	var active, targets []uint32
	for node := range uint32(n) {
		if len(sides.Seeds.out(node)) > 0 {
			targets = append(targets, node)
		}
	}
	err := p.each(targets, oneByOne(p.plant))
	for p.round = 1; err == nil && len(targets) > 0; p.round++ {
		p.startRound(active)
		if err = p.each(targets, oneByOne(p.spread)); err == nil {
			active, targets = active[:0], targets[:0]
			for i := range p.workers {
				active, targets = append(active, p.workers[i].active...), append(targets, p.workers[i].targets...)
			}
			err = p.each(targets, p.mergeRows)
		}
	}
	p.fresh, p.images, p.workers = nil, nil, nil
	return p, err
}

func (p *product) startRound(lastActive []uint32) {
	for _, node := range lastActive {
		p.images[node] = nil
	}
	var facts int64
	for i := range p.workers {
		w := &p.workers[i]
		w.fresh.reset() // it is next written after the last reader of the old lists is done
		w.images.reset()
		w.active, w.targets, facts = w.active[:0], w.targets[:0], facts+w.added
	}
	p.task.Report(task.Progress{Step: p.what, Round: int64(p.round), Facts: facts})
}

// spread maps a row that has gained bits, and claims those of its successors that no other row has.
func (p *product) spread(w *productWorker, node uint32) error {
	if len(p.fresh[node]) == 0 {
		return nil
	}
	w.active = append(w.active, node)
	for _, next := range p.Left.out(node) {
		if stamp := &p.targetedIn[next]; stamp.Load() != p.round && stamp.Swap(p.round) != p.round {
			w.targets = append(w.targets, next)
		}
	}
	return p.mapRow(w, node)
}

func (p *product) each(nodes []uint32, visit func(*productWorker, []uint32) error) error {
	jobs := min((len(nodes)+15)/16, 8*p.task.Threads)
	return p.task.Parallel(jobs, func(worker, job int) error {
		w := &p.workers[worker]
		if w.image == nil {
			w.image = make([]uint64, p.words)
		}
		from, to := share(len(nodes), jobs, job)
		return visit(w, nodes[from:to])
	})
}

func oneByOne(visit func(*productWorker, uint32) error) func(*productWorker, []uint32) error {
	return func(w *productWorker, nodes []uint32) error {
		for _, node := range nodes {
			if err := visit(w, node); err != nil {
				return err
			}
		}
		return nil
	}
}

func (w *productWorker) set(at uint32, word uint64) {
	if w.image[at] == 0 {
		w.touched = append(w.touched, at)
	}
	w.image[at] |= word
}

func (p *product) plant(w *productWorker, node uint32) error {
	for _, right := range p.Seeds.out(node) {
		w.set(right/64, 1<<(right%64))
	}
	return p.commit(w, node)
}

func (p *product) mapRow(w *productWorker, node uint32) (err error) {
	fresh := p.fresh[node]
	if 4*len(fresh) < p.words {
		for _, f := range fresh {
			for word := f.bits; word != 0; word &= word - 1 {
				for _, right := range p.Right.out(f.at*64 + uint32(bits.TrailingZeros64(word))) {
					w.set(right/64, 1<<(right%64))
				}
			}
		}
	} else {
		p.mapDense(w, fresh)
		if err := p.task.Err(); err != nil {
			return err
		}
	}
	p.images[node], err = p.drain(w, &w.images)
	return err
}

// mapDense sets bits without a branch, a run of neighbouring nodes at a time, and finds the touched words afterwards.
func (p *product) mapDense(w *productWorker, fresh []piece) {
	image, offsets, targets := w.image, p.Right.offsets, p.Right.targets
	for _, f := range fresh {
		for word := f.bits; word != 0; {
			filled := word + word&-word // the lowest run of ones has become one bit above it
			first, end := uint32(bits.TrailingZeros64(word)), uint32(bits.TrailingZeros64(filled))
			for _, right := range targets[offsets[f.at*64+first]:offsets[f.at*64+end]] {
				image[right/64] |= 1 << (right % 64)
			}
			word &= filled
		}
	}
	for at, word := range image {
		if word != 0 {
			w.touched = append(w.touched, uint32(at))
		}
	}
}

func (p *product) mergeRows(w *productWorker, nodes []uint32) error {
	for group := range slices.Chunk(nodes, 32) {
		p.prefetch(w, group)
		for _, node := range group {
			for _, parent := range p.LeftInverse.out(node) {
				for _, image := range p.images[parent] {
					w.set(image.at, image.bits)
				}
			}
			if p.Except != nil && p.Except[node] >= 0 {
				w.image[p.Except[node]/64] &^= 1 << (p.Except[node] % 64)
			}
			if err := p.commit(w, node); err != nil {
				return err
			}
		}
		if err := p.task.Err(); err != nil {
			return err
		}
	}
	return nil
}

// prefetch loads the words that short images will meet, in a loop of its own so that the cache misses overlap.
func (p *product) prefetch(w *productWorker, nodes []uint32) {
	w.ahead = w.ahead[:0]
	for _, node := range nodes {
		row, parents := p.rows[node], p.LeftInverse.out(node)
		if row == nil || len(parents) > 4 {
			continue
		}
		for _, parent := range parents {
			for _, image := range p.images[parent][:min(4, len(p.images[parent]))] {
				w.ahead = append(w.ahead, &row[image.at])
			}
		}
	}
	var sum uint64
	for _, word := range w.ahead {
		sum += *word
	}
	w.loaded = sum
}

// commit adds the worker's image to a row, and keeps the new bits if the row has successors to pass them to.
func (p *product) commit(w *productWorker, node uint32) (err error) {
	if p.fresh[node] = nil; len(w.touched) == 0 {
		return nil
	}
	if p.rows[node] == nil {
		if len(w.slab) == 0 {
			const slabWords = 1 << 20
			size := p.words * max(1, min(slabWords/p.words, len(p.rows)/(2*p.task.Threads)))
			if err := p.task.Memory.Charge(8*int64(size), p.what); err != nil {
				return err
			}
			w.slab = vec.Large[uint64](size)
		}
		p.rows[node], w.slab = w.slab[:p.words], w.slab[p.words:]
	}
	row, isLeaf, gained := p.rows[node], len(p.Left.out(node)) == 0, w.touched[:0]
	for _, at := range w.touched {
		added := w.image[at] &^ row[at]
		row[at] |= added
		w.added += int64(bits.OnesCount64(added))
		if w.image[at] = 0; added != 0 && !isLeaf {
			w.image[at], gained = added, append(gained, at)
		}
	}
	w.touched = gained
	p.fresh[node], err = p.drain(w, &w.fresh)
	return err
}

// drain moves the worker's image into a list.
func (p *product) drain(w *productWorker, a *arena) ([]piece, error) {
	n := len(w.touched)
	if len(a.free) < n {
		if a.used == len(a.blocks) {
			size := max(4096, 16*p.words)
			if err := p.task.Memory.Charge(16*int64(size), p.what); err != nil {
				return nil, err
			}
			a.blocks = append(a.blocks, make([]piece, size))
		}
		a.free, a.used = a.blocks[a.used], a.used+1
	}
	pieces := a.free[:n:n]
	for i, at := range w.touched {
		pieces[i], w.image[at] = piece{at, w.image[at]}, 0
	}
	a.free, w.touched = a.free[n:], w.touched[:0]
	return pieces, nil
}

func (a *arena) reset() { a.used, a.free = 0, nil }

func (p *product) Method() string { return "a bitmap for each row, the step split in two" }

func (p *product) Parts() int { return (len(p.rows) + 63) / 64 }

func (p *product) Read(part int, countOnly bool, emit func(*Facts) error) error {
	from, to := share(len(p.rows), p.Parts(), part)
	if countOnly {
		count := 0
		for _, row := range p.rows[from:to] {
			for _, word := range row {
				count += bits.OnesCount64(word)
			}
		}
		return emitCount(count, emit)
	}
	w, rights := &writer{emit: emit}, make([]int32, 0, vec.BatchSize)
	for left := from; left < to; left++ {
		rights = rights[:0]
		for at, word := range p.rows[left] {
			for ; word != 0; word &= word - 1 {
				rights = append(rights, int32(at*64+bits.TrailingZeros64(word)))
			}
		}
		if err := w.addAll(int32(left), rights, nil); err != nil {
			return err
		}
	}
	return w.flush()
}
