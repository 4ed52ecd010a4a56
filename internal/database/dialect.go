package database

import (
	"regexp"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/mysql"
)

// part is a range of a message that is parsed at once.
type part struct {
	message   string
	from, end int
}

func (p part) isWhole() bool { return p.from == 0 && p.end == len(p.message) }

var setsDialect = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)set\s+(session\s+|local\s+)?dealdb\.dialect\b[^;]*;`)
})

// partEnd returns where the part that starts at an offset ends: after a statement that sets the dialect, since the
// rest may be in another, and every so often in a MySQL dump, whose trees would not all fit in memory.
func (c *Conn) partEnd(text string, from int) int {
	rest, isMySQL := text[from:], c.settings.Values().Dialect == mysqlDialect
	if !isMySQL && !strings.Contains(rest, "ialect") && !strings.Contains(rest, "IALECT") || deal.Detect(rest) {
		return len(text)
	}
	if isMySQL {
		return mysql.PartEnd(text, from)
	}
	// A match may be inside a string or a comment, which only parsing up to it can tell.
	const mostTries = 100
	for _, match := range setsDialect().FindAllStringIndex(rest, mostTries) {
		parsed, _ := sqlfront.Parse(rest[:match[1]])
		if len(parsed) > 0 && strings.TrimSpace(rest[match[1]:]) != "" &&
			strings.EqualFold(parsed[len(parsed)-1].Node.GetVariableSetStmt().GetName(), "dealdb.dialect") {
			return from + match[1]
		}
	}
	return len(text)
}

// partParser returns the parser for a part. Positions in its statements are those of the whole message.
func (c *Conn) partParser(p part) parser {
	if p.isWhole() {
		return c.parse
	}
	dialect := c.settings.Values().Dialect
	return func(text string) ([]*statement, error) {
		if dialect == mysqlDialect {
			parsed, err := mysql.ParseFrom(p.message[:p.end], p.from)
			return statementsOf(parsed, p.message), err
		}
		parsed, err := sqlfront.Parse(strings.Repeat(" ", p.from) + text)
		return statementsOf(parsed, p.message), err
	}
}
