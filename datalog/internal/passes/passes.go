// Package passes rewrites a program of the IR into an equivalent one that a back end can run, and run fast.
package passes

import (
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

type pass struct {
	name string
	run  func(*compiler) error
	// required passes give the program its meaning, or the form that back ends take. Tests switch the others off.
	required bool
	// recursive passes have nothing to do in a program without recursion.
	recursive bool
	// repeated passes only tidy up after others, and are skipped where those have changed nothing.
	repeated bool
}

var (
	simplifying = pass{name: "simplify", run: (*compiler).simplify}
	inlining    = pass{name: "inline", run: (*compiler).inline, repeated: true}
	pruning     = pass{name: "prune", run: (*compiler).prune, repeated: true}
	flattening  = pass{name: "flatten-cycles", run: (*compiler).flattenCycles, required: true, recursive: true}
)

var pipeline = []pass{
	// Undo the front ends' scaffolding, so that the later passes see each recursion and its readers plainly.
	simplifying, inlining, pruning,
	{name: "fixpoints", run: (*compiler).makeFixpoints, recursive: true},
	flattening, recursive(pruning),
	// The proof needs recursions free of bags and dead columns. Both passes may leave a bag on a cycle.
	{name: "prem", run: (*compiler).provePreM, required: true, recursive: true},
	{name: "transfer", run: (*compiler).transfer, recursive: true},
	{name: "lower-plain-extrema", run: (*compiler).lowerPlainExtrema, required: true},
	flattening, recursive(inlining),
	// Demand comes after transfer, which it would hide, and after linearize, which gives it pivots.
	{name: "linearize", run: (*compiler).linearize, recursive: true},
	{name: "pushdown", run: (*compiler).pushDown},
	{name: "demand", run: (*compiler).demand, recursive: true},
	{name: "lower-extrema", run: (*compiler).lowerExtrema, required: true},
	flattening, recursive(inlining), recursive(pruning),
	{name: "split", run: (*compiler).split, recursive: true},
	{name: "drop-null-tests", run: (*compiler).dropNullTests},
}

func recursive(p pass) pass {
	p.recursive = true
	return p
}

// Optional names the passes that may be switched off.
func Optional() (names []string) {
	for _, p := range pipeline {
		if !p.required && !slices.Contains(names, p.name) {
			names = append(names, p.name)
		}
	}
	return names
}

// Options are the settings of one compilation.
type Options struct {
	AssumePreM bool
	Disable    []string
	// Verify checks the program after every pass.
	Verify bool
	// HasRows evaluates a program, for the proofs that rest on the data.
	HasRows func(*ir.Program) (bool, error)
}

type compiler struct {
	Options
	env     *fn.Env
	program *ir.Program
}

// Run rewrites a program in place.
func Run(env *fn.Env, program *ir.Program, options Options) error {
	c := &compiler{options, env, program}
	hasRecursion := slices.ContainsFunc(c.strata(), func(s *ir.Stratum) bool { return s.Recursive })
	if err := c.verify("the front end"); err != nil {
		return err
	}
	left := map[string]uint64{} // the outline of the program as each repeated pass last left it
	for _, p := range pipeline {
		if p.recursive && !hasRecursion || !p.required && !c.allows(p.name) {
			continue
		}
		if last, ran := left[p.name]; ran && last == c.outline() {
			continue
		}
		if err := env.Task.Err(); err != nil {
			return err
		}
		if err := p.run(c); err != nil {
			return err
		}
		if p.repeated && hasRecursion {
			left[p.name] = c.outline()
		}
		if err := c.verify(p.name); err != nil {
			return err
		}
	}
	return nil
}

// outline hashes which predicates there are, of what kind, and how many goals their rules have.
func (c *compiler) outline() (hash uint64) {
	mix := func(word uint64) { hash = (hash ^ word) * 0x9e3779b97f4a7c15 }
	for _, p := range c.program.Preds() {
		mix(maphash.Comparable(outlineSeed, p))
		mix(maphash.Comparable(outlineSeed, [2]bool{p.Working, p.Op == nil}))
		for _, rule := range p.Rules {
			mix(uint64(len(rule.Body)))
		}
	}
	return hash
}

var outlineSeed = maphash.MakeSeed()

func (c *compiler) verify(after string) error {
	if !c.Verify {
		return nil
	}
	if err := c.program.Verify(); err != nil {
		return fmt.Errorf("after %s: %w\n%s", after, err, c.program)
	}
	return nil
}

func (c *compiler) allows(name string) bool { return !slices.Contains(c.Disable, name) }

func (c *compiler) strata() []*ir.Stratum { return ir.Strata(c.program.Output, nil) }

func (c *compiler) note(format string, args ...any) {
	c.program.Notes = append(c.program.Notes, fmt.Sprintf(format, args...))
}
