package syntax

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

var comparisons = map[string]ir.CompareOp{"=": ir.Eq, "!=": ir.Ne, "<": ir.Lt, "<=": ir.Le, ">": ir.Gt, ">=": ir.Ge}

func (p *parser) body(rule *Rule) {
	p.goals = 0
	for more := true; more; more = p.accept(",") {
		switch builtin := p.builtin(); {
		case builtin == "sort" && rule.Order == nil:
			rule.Order = p.sort()
		case builtin == "limit" && (rule.Order == nil || rule.Order.Limit == nil):
			p.limit(rule)
		case rule.Order != nil:
			fail(p.token.at, syntaxError("sort and then limit must be the last goals"))
		case builtin == "is_min" || builtin == "is_max":
			rule.Extrema = append(rule.Extrema, p.extremum())
		default:
			rule.Body = append(rule.Body, p.goal())
		}
	}
}

// builtin returns the reserved name, with arguments, that comes next, or "".
func (p *parser) builtin() string {
	if p.token.kind == tokenWord && reserved[fold(p.token.text)] && p.peek().is("(") {
		return fold(p.token.text)
	}
	return ""
}

func (p *parser) countGoal() {
	if p.goals++; p.goals > MaxGoals {
		fail(p.token.at, sqlerr.New(sqlerr.TooComplex, "a rule can have at most %d goals", MaxGoals).
			WithHint("Move some of them to a predicate of their own."))
	}
}

func (p *parser) goal() Goal {
	p.countGoal()
	start := p.token
	if start.is("~") || start.isWord("not") && (p.peek().isName() || p.peek().is("(")) {
		p.advance()
		atom, ok := p.positiveGoal().(*Atom)
		if !ok {
			fail(start.at, syntaxError("only an atom can be negated").WithHint("Write the opposite comparison."))
		}
		atom.Negated = true
		return atom
	}
	return p.positiveGoal()
}

func (p *parser) positiveGoal() Goal {
	switch builtin := p.builtin(); builtin {
	case "if":
		return p.conditional()
	case "is_min", "is_max", "sort", "limit":
		fail(p.token.at, syntaxError("%s applies to a whole body, and cannot be negated or stand within an if",
			builtin))
	}
	if p.token.kind == tokenEnd || p.token.kind == tokenSymbol && !p.token.is("(") && !p.token.is("-") &&
		!p.token.is("+") {
		p.expected("a goal")
	}
	start := p.token
	left := p.expression()
	at := At(p.token.at)
	if p.acceptBeforeMinus("<") {
		return &Comparison{at, ir.Lt, left, p.expression()}
	}
	if op, ok := comparisons[p.token.text]; ok && p.token.kind == tokenSymbol {
		p.advance()
		return &Comparison{at, op, left, p.expression()}
	}
	switch left := left.(type) {
	case *Call:
		if !left.Operator {
			return &Atom{At: left.At, Name: left.Name, Quoted: left.quoted, Args: left.Args}
		}
	case *Literal:
		if left.Kind == Word || start.kind == tokenQuoted {
			return &Atom{At: left.At, Name: start.name(), Quoted: start.kind == tokenQuoted}
		}
	}
	panic(failure{p.unexpected("a comparison operator")})
}

func (p *parser) goalList() (goals []Goal) {
	for more := true; more; more = p.accept(",") {
		goals = append(goals, p.goal())
	}
	return goals
}

// open takes a built-in name and its opening parenthesis, and returns the name.
func (p *parser) open() token {
	name := p.advance()
	p.expect("(")
	return name
}

func (p *parser) conditional() *If {
	p.enter()
	defer p.leave()
	branch := &If{At: At(p.open().at), Cond: p.goalList()}
	if !p.token.isWord("then") {
		p.expected(`"," or "then"`)
	}
	p.advance()
	if branch.Then = p.goalList(); p.token.isWord("else") {
		p.advance()
		branch.Else = p.goalList()
	}
	p.expect(")")
	return branch
}

func (p *parser) extremum() *Extremum {
	p.countGoal()
	name := p.open()
	e := &Extremum{At: At(name.at), Max: name.name() == "is_max"}
	if p.accept("(") {
		p.list(")", func() { e.Keys = append(e.Keys, p.expression()) })
	} else {
		e.Keys = []Term{p.expression()}
	}
	usage := "Write " + name.name() + "((Group, ...), (Cost)), with () if there is no group."
	if !p.accept(",") {
		panic(failure{p.unexpected(`"," and the cost`).WithHint("%s", usage)})
	}
	if e.Cost = p.expression(); !p.accept(")") {
		panic(failure{p.unexpected(`")"`).WithHint("%s", usage)})
	}
	return e
}

func (p *parser) sort() *Order {
	order := &Order{At: At(p.open().at)}
	p.list(")", func() {
		p.countGoal()
		paired := p.accept("(")
		key := SortKey{Term: p.expression()}
		if _, constant := key.Term.(*Literal); constant {
			fail(key.Term.Pos(), syntaxError("cannot sort by the constant %s", key.Term).
				WithHint("Write sort((X, desc), (Y, asc))."))
		}
		if paired && p.accept(",") {
			if !p.token.isName() || p.token.name() != "asc" && p.token.name() != "desc" {
				p.expected(`"asc" or "desc"`)
			}
			key.Desc = p.advance().name() == "desc"
		}
		if paired {
			p.expect(")")
		}
		order.Keys = append(order.Keys, key)
	})
	return order
}

func (p *parser) limit(rule *Rule) {
	if at := At(p.open().at); rule.Order == nil {
		rule.Order = &Order{At: at}
	}
	rule.Order.Limit = p.expression()
	EachVariable(func(v *Variable) {
		fail(v.Pos(), sqlerr.New(sqlerr.InvalidColumnReference, "the limit must be a constant, but %s is a variable",
			v))
	}, rule.Order.Limit)
	p.expect(")")
}
