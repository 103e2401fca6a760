using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Hier.Solvers;

namespace Hier.Cli;

/// <summary>The figures of a run, as text for people or as JSON. A key such as maxRank is shown as "max rank".</summary>
internal sealed class Summary
{
    private readonly JsonObject json = [];
    private readonly List<(string Key, string Text)> lines = [];
    private readonly OrderedDictionary<string, double> seconds = [];

    public void Add(string key, string value) => Add(key, value, value, null);

    public void Add(string key, long value, string? remark = null) => Add(key, value, $"{value}", remark);

    public void Add(string key, IReadOnlyList<int> values) =>
        Add(key, new JsonArray([.. values.Select(n => (JsonNode)n)]), values.Any() ? string.Join(' ', values) : "none", null);

    public void Add(string key, bool value) => Add(key, value, value ? "yes" : "no", null);

    public void Add(string key, IReadOnlyList<double> values) => Add(
        key, new JsonArray([.. values.Select(Finite)]), values.Any() ? string.Join(' ', values.Select(Digits)) : "none", null);

    public void AddNumber(string key, double value, string? remark = null) => Add(key, Finite(value), Digits(value), remark);

    /// <summary>Adds a figure of which only the size matters.</summary>
    public void AddError(string key, double value, string? remark = null) =>
        Add(key, Finite(value), value.ToString("0.0e0", CultureInfo.InvariantCulture), remark);

    /// <summary>Adds to the JSON what the text says in a remark.</summary>
    public void AddHidden(string key, int value) => json[key] = value;

    public void AddDeterminant(Factorization<double> factors)
    {
        double log = factors.LogAbsDeterminant;
        int sign = Math.Sign(factors.DeterminantSign);
        Add("logDet", Finite(log), log.ToString("G12", CultureInfo.InvariantCulture),
            sign < 0 ? "(of |det|; det is negative)" : null);
        AddHidden("determinantSign", sign);
    }

    public void AddTime(string step, TimeSpan time) => seconds[step] = seconds.GetValueOrDefault(step) + time.TotalSeconds;

    public string ToJson(IEnumerable<string> notes)
    {
        json["seconds"] = new JsonObject(
            seconds.Select(step => KeyValuePair.Create(step.Key, (JsonNode?)Math.Round(step.Value, 4))));
        json["notes"] = new JsonArray([.. notes.Select(note => (JsonNode)note)]);
        return json.ToJsonString(new JsonSerializerOptions { WriteIndented = true, NewLine = "\n" }) + "\n";
    }

    public override string ToString()
    {
        string times = string.Join(", ", seconds.Select(step => FormattableString.Invariant($"{step.Key} {step.Value:0.00}")));
        return string.Concat(lines.Append((Key: "seconds", Text: times))
            .Select(line => $"{Label(line.Key),-19} {line.Text}{Environment.NewLine}"));
    }

    private static string Label(string key) =>
        string.Concat(key.Select(c => char.IsUpper(c) ? $" {char.ToLowerInvariant(c)}" : $"{c}"));

    private static string Digits(double value) => value.ToString("G7", CultureInfo.InvariantCulture);

    private static JsonNode? Finite(double value) => double.IsFinite(value) ? value : null;

    private void Add(string key, JsonNode? value, string text, string? remark)
    {
        json[key] = value;
        lines.Add((key, remark is null ? text : $"{text} {remark}"));
    }
}
