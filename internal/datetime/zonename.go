package datetime

import (
	_ "embed" // for the lists of names
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // so that zones work on a machine that has no zone files

	"github.com/dealdb/dealdb/internal/sqlerr"
)

var (
	// zoneList names the zones of package tzdata, which cannot list them or match them in another case.
	//go:embed zones.txt
	zoneList string
	// abbreviationList gives each abbreviation that PostgreSQL knows its offset in seconds or, where that has changed
	// over the years, its zone.
	//go:embed abbreviations.txt
	abbreviationList string
)

// namedZones maps lower-case names to their loaders.
var namedZones = sync.OnceValue(func() map[string]func() (*time.Location, error) {
	zones := map[string]func() (*time.Location, error){}
	for name := range strings.FieldsSeq(zoneList) {
		zones[strings.ToLower(name)] = sync.OnceValues(func() (*time.Location, error) { return time.LoadLocation(name) })
	}
	return zones
})

var abbreviations = sync.OnceValue(func() map[string]func() Zone {
	zones := map[string]func() Zone{}
	for entry := range strings.FieldsSeq(abbreviationList) {
		name, meaning, _ := strings.Cut(entry, "=")
		zones[name] = sync.OnceValue(func() Zone { return abbreviatedZone(name, meaning) })
	}
	return zones
})

func abbreviatedZone(name, meaning string) Zone {
	if seconds, err := strconv.Atoi(meaning); err == nil {
		return FixedZone(int64(seconds) * MicrosPerSecond)
	}
	location := findLocation(meaning)
	if uses := indexChanges(location, name); uses != nil {
		return Zone{changes: uses}
	}
	return ZoneOf(location)
}

const maxZoneHours = 167

// LoadZone finds the zone that a value of the TimeZone setting means: a name in any case, a number of hours east of
// Greenwich, or a POSIX description such as UTC+3, whose sign is the opposite. The location's String is the value's
// canonical spelling.
func LoadZone(name string) (*time.Location, error) {
	if hours, err := strconv.ParseFloat(name, 64); err == nil && math.Abs(hours) < maxZoneHours+1 {
		seconds := int64(hours * 3600)
		east := appendOffset(nil, seconds*MicrosPerSecond)
		west := "+" + string(east[1:])
		if seconds >= 0 {
			west = "-" + west[1:]
		}
		return time.FixedZone(fmt.Sprintf("<%s>%s", east, west), int(seconds)), nil
	}
	if location := findLocation(name); location != nil {
		return location, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidParameter, `invalid value for parameter "TimeZone": "%s"`, name)
}

// FindZone finds the zone of AT TIME ZONE, or of a timestamp's text: an abbreviation, a name or a POSIX description.
func FindZone(name string) (Zone, error) {
	if zone, ok := findAbbreviation(strings.ToLower(name)); ok {
		return zone, nil
	}
	if location := findLocation(name); location != nil {
		return ZoneOf(location), nil
	}
	return Zone{}, sqlerr.New(sqlerr.InvalidParameter, `time zone "%s" not recognized`, name)
}

// FixedZone returns the zone that is always the given microseconds ahead of UTC.
func FixedZone(offset int64) Zone { return Zone{fixed: offset} }

func findAbbreviation(lower string) (Zone, bool) {
	if load, ok := abbreviations()[lower]; ok {
		return load(), true
	}
	return Zone{}, false
}

func findLocation(name string) *time.Location {
	if strings.EqualFold(name, "UTC") {
		return time.UTC
	}
	if load, ok := namedZones()[strings.ToLower(name)]; ok {
		location, _ := load() // the embedded data has every listed name
		return location
	}
	return posixLocation(strings.ToUpper(name))
}

// posixZone matches a standard name, its offset, and perhaps a summer name, its offset and the rules for changing.
var posixZone = sync.OnceValue(func() *regexp.Regexp {
	const name, offset = `<[^>]*>|[A-Z/_]`, `[-+]?\d{1,3}(?::[0-5]?\d){0,2}`
	const rule = `,(?:M(?:1[0-2]|[1-9])\.[1-5]\.[0-6]|J?\d{1,3})(?:/` + offset + `)?`
	const summer = `(` + name + `+)(` + offset + `)?(` + rule + rule + `)?`
	return regexp.MustCompile(`^(` + name + `*)(` + offset + `)(?:` + summer + `)?$`)
})

func unbracket(name string) string { return strings.Trim(name, "<>") }

func posixLocation(text string) *time.Location {
	parts := posixZone().FindStringSubmatch(text)
	if parts == nil || len(text) > 255 {
		return nil
	}
	west, unit := 0, 3600
	for part := range strings.SplitSeq(strings.TrimLeft(parts[2], "+-"), ":") {
		n, _ := strconv.Atoi(part)
		west, unit = west+n*unit, unit/60
	}
	if west/3600 > maxZoneHours {
		return nil
	}
	if parts[2][0] == '-' {
		west = -west
	}
	if parts[3] == "" {
		return time.FixedZone(text, -west)
	}
	rule := fmt.Sprintf("<%s>%s<%s>%s%s", unbracket(parts[1]), parts[2], unbracket(parts[3]), parts[4], parts[5])
	location, _ := time.LoadLocationFromTZData(text, ruleFile(-west, rule))
	return location
}

// ruleFile returns a zone file (RFC 8536) with no recorded changes, so that its POSIX rule always applies.
func ruleFile(offset int, rule string) (file []byte) {
	for range 2 {
		file = append(append(file, "TZif2"...), make([]byte, 15+4*4)...)
		for _, word := range []int{1, 1, offset} { // one type of time, one byte of names, the type's offset
			file = binary.BigEndian.AppendUint32(file, uint32(word))
		}
		file = append(file, 0, 0, 0)
	}
	return append(file, "\n"+rule+"\n"...)
}
