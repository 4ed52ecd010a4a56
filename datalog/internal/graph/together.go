package graph

// together is one best-first search on all workers. They share the costs, and each has a queue of its own. The nodes
// that tie for the least cost in any queue are all finished, so their arcs can be followed at once, with no work wasted.
type together struct {
	*bestFirst
	grain     int
	costs     []int64
	frontiers []*frontier
	// For a step: the frontiers that have the least cost, and their nodes of that cost in jobs.
	tied []*frontier
	jobs [][]int32
}

func searchTogether(b *bestFirst, grain int) (Solution, error) {
	first, err := b.scratch.make()
	if err != nil {
		return nil, err
	}
	s := &together{bestFirst: b, grain: grain, costs: first.costs, frontiers: []*frontier{first}}
	for range min(b.task.Threads-1, len(s.costs)/grain) {
		s.frontiers = append(s.frontiers, &frontier{costs: s.costs})
	}
	crew := *b.task
	crew.Threads, b.task = len(s.frontiers), &crew
	err = s.plant()
	if err == nil {
		err = s.search()
	}
	s.frontiers, s.tied, s.jobs = nil, nil, nil
	return s, err
}

// each runs jobs on all workers if they amount to enough nodes, and otherwise on the first.
func (s *together) each(jobs, nodes int, do func(f *frontier, job int) error) error {
	if nodes >= 4*s.grain && jobs > 1 && len(s.frontiers) > 1 {
		return s.task.Parallel(jobs, func(worker, job int) error {
			s.frontiers[worker].shared = true
			return do(s.frontiers[worker], job)
		})
	}
	s.frontiers[0].shared = false
	for job := range jobs {
		if err := do(s.frontiers[0], job); err != nil {
			return err
		}
	}
	return nil
}

func (s *together) plant() error {
	seeds, jobs := s.seeds.out(0), 8*len(s.frontiers)
	err := s.each(jobs, len(seeds), func(_ *frontier, job int) error {
		from, to := share(len(seeds), jobs, job)
		for arc := from; arc < to; arc++ {
			var cost int64
			if s.seeds.values != nil {
				cost = s.flip(s.seeds.values.Word(int32(arc)))
			}
			lower(&s.costs[seeds[arc]], cost)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.each(jobs, len(s.costs), func(f *frontier, job int) error {
		from, to := share(len(s.costs), jobs, job)
		for node := from; node < to; node++ {
			if s.costs[node] != unreached {
				f.push(s.costs[node], int32(node))
			}
		}
		return nil
	})
}

func (s *together) search() error {
	var least int64
	finish := func(_ *frontier, i int) error {
		s.tied[i].finished = s.tied[i].finished[:0]
		s.tied[i].finishLeast()
		return nil
	}
	leave := func(f *frontier, job int) error { return s.leave(f, s.jobs[job], least) }
	for {
		var entries, nodes int
		if least, entries = s.findLeast(); least == unreached {
			return nil
		}
		if err := s.each(len(s.tied), entries, finish); err != nil {
			return err
		}
		s.jobs = s.jobs[:0]
		for _, f := range s.tied {
			for from := 0; from < len(f.finished); from += s.grain {
				s.jobs = append(s.jobs, f.finished[from:min(from+s.grain, len(f.finished))])
			}
			nodes += len(f.finished)
		}
		if err := s.each(len(s.jobs), nodes, leave); err != nil {
			return err
		}
	}
}

// findLeast sets tied, and returns the cost and how many entries must be gone through to take it.
func (s *together) findLeast() (least int64, entries int) {
	least = unreached
	for _, f := range s.frontiers {
		cost, n := f.peek()
		if cost < least {
			least, entries, s.tied = cost, 0, s.tied[:0]
		}
		if cost == least {
			entries, s.tied = entries+n, append(s.tied, f)
		}
	}
	return least, entries
}

func (s *together) Method() string {
	if s.seeds.values == nil {
		return "one search, which all threads share"
	}
	return "best value first, in a dense array that all threads share"
}

func (s *together) Parts() int { return len(s.costs)/(64*s.grain) + 1 }

func (s *together) Read(part int, _ bool, emit func(*Facts) error) error {
	from, to := share(len(s.costs), s.Parts(), part)
	w, nodes := &writer{emit: s.asValues(emit)}, make([]int32, 0, to-from)
	for node := from; node < to; node++ {
		if s.costs[node] != unreached {
			nodes = append(nodes, int32(node))
		}
	}
	if err := w.addAll(0, nodes, s.costs); err != nil {
		return err
	}
	return w.flush()
}
