namespace Han.Compression;

/// <summary>A kernel that is one formula of one distance.</summary>
internal sealed class RadialTerm : Kernel
{
    /// <summary>Below this length scale a periodic kernel is a row of ridges, which samples can miss.</summary>
    private const double LeastSmoothPeriodic = 0.5;

    private readonly double[] lengths;
    private readonly double shape, amplitude;

    /// <param name="formula">The function of distance.</param>
    /// <param name="lengths">None if the formula has no scale, one for all directions, or one for each axis of the frame.</param>
    /// <param name="shape">The formula's own parameter, if it has one.</param>
    /// <param name="amplitude">The factor of its values.</param>
    /// <param name="frame">The axes, or null for those of the points.</param>
    public RadialTerm(Formula formula, double[] lengths, double shape = 1, double amplitude = 1, Metric? frame = null)
    {
        (Formula, this.lengths, this.shape, this.amplitude, Frame) = (formula, lengths, shape, amplitude, frame);
        Metric = lengths.Length > 1 ? frame!.Before(Metric.Dividing([.. lengths.Select(length => length / Length)])) : frame;
    }

    public Formula Formula { get; }

    /// <summary>The axes along which the lengths are given, or null for those of the points.</summary>
    public Metric? Frame { get; }

    /// <summary>The coordinates in which <see cref="Length"/> holds in all directions, or null for the points' own.</summary>
    public Metric? Metric { get; }

    public double Length => lengths is [double first, ..] ? first : 1;

    internal override IEnumerable<RadialTerm> Terms => [this];

    internal override double AtZero
    {
        get
        {
            double value = 0;
            Apply(new Span<double>(ref value), squared: false);
            return Formula.IsSingular ? 0 : value;
        }
    }

    internal override bool IsRadial => Metric is null;

    internal override double Support => Formula.IsCompact ? Length : double.PositiveInfinity;

    /// <summary>Whether it is known to be smooth but at distance 0 and at its support.</summary>
    public bool IsSmoothIn(int dimension) => Formula is not CallersFormula &&
        (!Formula.IsPeriodic || (shape >= LeastSmoothPeriodic && (Frame?.Dimension ?? dimension) == 1));

    public RadialTerm WithFrame(Metric? frame) => new(Formula, lengths, shape, amplitude, frame);

    /// <summary>A single length becomes a parameter for each axis. Otherwise the factors go into the frame.</summary>
    public RadialTerm Stretch(double[] factors) => Frame is null && lengths.Length == 1
        ? new(Formula, [.. factors.Select(factor => RequirePositive(factor * Length, Formula.LengthName))], shape, amplitude,
            Metric.Dividing([.. factors.Select(_ => 1.0)]))
        : WithFrame(Metric.Dividing(factors).Before(Frame));

    /// <summary>Offers each parameter in turn, and takes its new value.</summary>
    public RadialTerm Replace(string prefix, bool ownsAmplitude, Func<KernelParameter, double> value)
    {
        double Next(string name, ParameterKind kind, double old, int[]? axes = null) =>
            value(new(prefix + name, kind, old, axes)) is var next && next == old ? old : RequirePositive(next, prefix + name);

        double height = ownsAmplitude && amplitude != 0
            ? Math.CopySign(Next("amplitude", ParameterKind.Amplitude, Math.Abs(amplitude)), amplitude)
            : amplitude;
        ParameterKind kind = Formula.IsPeriodic ? ParameterKind.Period : ParameterKind.Length;
        double[] scales = lengths.Length == 1
            ? [Next(Formula.LengthName, kind, Length, Frame?.AxesOf(..))]
            : [.. lengths.Select((length, i) => Next($"{Formula.LengthName}[{i}]", kind, length, Frame!.AxesOf(i..(i + 1))))];
        double form = Formula.ShapeName is { } shapeName ? Next(shapeName, ParameterKind.Shape, shape) : shape;
        return new(Formula, scales, form, height, Frame);
    }

    internal override bool IsPositiveDefiniteIn(int dimension) =>
        amplitude > 0 && (Frame?.Dimension ?? dimension) <= Formula.DefiniteUpTo;

    internal override void Apply(Span<double> values, bool squared) =>
        Formula.Apply(values, squared, new(Formula.Rate / Length, amplitude, shape));

    internal override Kernel Times(double factor) => double.IsFinite(factor * amplitude)
        ? new RadialTerm(Formula, lengths, shape, factor * amplitude, Frame)
        : throw new ArgumentOutOfRangeException(nameof(factor), factor, "The factor must be finite.");

    internal override Kernel Map(Func<RadialTerm, bool, RadialTerm> change, bool ownsAmplitude) => change(this, ownsAmplitude);
}
