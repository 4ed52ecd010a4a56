package datetime

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func TestCalendarAgreesWithPackageTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range int64(200_000) {
		date := i - 100_000
		if i%4 == 0 {
			date = random.Int64N(endDate+julianEpoch) - julianEpoch
		}
		want := time.Unix(date*86400, 0).UTC()
		wantYear, wantWeek := want.ISOWeek()
		year, month, day := Civil(date)
		isoYear, week := isoWeek(date)
		if int(year) != want.Year() || time.Month(month) != want.Month() || int(day) != want.Day() ||
			int(isoYear) != wantYear || int(week) != wantWeek || DateOf(year, month, day) != date || !isDay(year, month, day) {
			t.Fatalf("day %d is %v, not %d-%d-%d in week %d of %d", date, want, year, month, day, week, isoYear)
		}
	}
}

func TestEveryZoneAgreesWithPackageTime(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for name := range strings.FieldsSeq(zoneList) {
		location, err := LoadZone(strings.ToUpper(name))
		if err != nil || location.String() != name {
			t.Fatalf("%s: got %v, %v", name, location, err)
		}
		zone := ZoneOf(location)
		for range 200 {
			instant := (random.Int64N(7e9) - 2.5e9) * MicrosPerSecond
			if got, want := zone.Offset(instant), offsetOf(time.UnixMicro(instant).In(location)); got != want {
				t.Fatalf("%s at %d: offset %d, want %d", name, instant, got, want)
			}
			if wall := zone.Wall(instant); zone.Wall(zone.Instant(wall)) != wall {
				t.Fatalf("%s does not find the instant %d again", name, instant)
			}
		}
	}
}

func TestEveryAbbreviationLoads(t *testing.T) {
	for name := range abbreviations() {
		if zone, err := FindZone(name); err != nil || zone.Offset(0) > 15*MicrosPerHour {
			t.Errorf("%s: %v, %v", name, zone, err)
		}
	}
}

func TestZoneSettings(t *testing.T) {
	for setting, want := range map[string]string{
		"utc": "UTC", "-8": "<-08>+08", "5.5": "<+05:30>-05:30", "utc+3": "UTC+3", "<-08>+08": "<-08>+08",
		"": "", "Local": "", "../UTC": "", "UTC+168": "", "NaN": "",
	} {
		if location, err := LoadZone(setting); err == nil && location.String() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %v, %v", setting, location, err)
		}
	}
}

func TestQualifiedIntervals(t *testing.T) {
	for _, c := range []struct {
		text        string
		first, last Unit
		want        string
	}{
		{"3", Day, Day, "3 days"},
		{"1.5", Year, Year, "1 year"},
		{"1-2", Year, Month, "1 year 2 mons"},
		{"1 2", Day, Hour, "1 day 02:00:00"},
		{"1 2:03:04", Day, Minute, "1 day 02:03:00"},
		{"1:30", Minute, Second, "00:01:30"},
		{"1:30", Hour, Second, "01:30:00"},
		{"1.25", Second, Second, "00:00:01.25"},
	} {
		span, err := ParseQualifiedInterval(c.text, c.first, c.last)
		if got := AppendInterval(nil, span); err != nil || string(got) != c.want {
			t.Errorf("%v: got %s, %v", c, got, err)
		}
	}
}
