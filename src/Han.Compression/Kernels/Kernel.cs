namespace Han.Compression;

/// <summary>
/// A function of two points: a function of the distance r between them, or sums and products of such functions, each with its
/// own way to measure distance. The built-in ones are vectorised. A kernel is immutable.
/// </summary>
public abstract partial class Kernel
{
    private protected Kernel()
    {
    }

    /// <summary>The functions of distance that it is made of, from left to right.</summary>
    internal abstract IEnumerable<RadialTerm> Terms { get; }

    /// <summary>Whether it is infinite at distance 0.</summary>
    internal bool IsSingular => Terms.Any(term => term.Formula.IsSingular);

    /// <summary>Its value between a point and itself, to which singular terms add nothing.</summary>
    internal abstract double AtZero { get; }

    /// <summary>Whether it is a function of the ordinary distance.</summary>
    internal abstract bool IsRadial { get; }

    /// <summary>Whether all its terms measure distance alike, so that it is a function of one distance.</summary>
    internal bool HasOneMetric => Terms.All(term => Metric.AreSame(term.Metric, Terms.First().Metric));

    /// <summary>For a kernel with one metric, the distance from which it is zero, or infinity.</summary>
    internal abstract double Support { get; }

    /// <summary>For a kernel with one metric, the distances other than 0 at which a derivative jumps.</summary>
    internal double[] Kinks =>
        [.. Terms.Select(term => term.Support).Where(distance => double.IsFinite(distance) && distance <= Support).Distinct()];

    /// <summary>The positive numbers that a fit may vary. A product lists its amplitude only once.</summary>
    internal KernelParameter[] Parameters
    {
        get
        {
            List<KernelParameter> all = [];
            Replace(parameter =>
            {
                all.Add(parameter);
                return parameter.Value;
            });
            return [.. all];
        }
    }

    /// <summary>The sum of two kernels, such as a long-range and a short-range structure.</summary>
    public static Kernel operator +(Kernel left, Kernel right) => new CombinedKernel(left, right, isProduct: false);

    /// <summary>The product of two kernels, such as one in space and one in time.</summary>
    public static Kernel operator *(Kernel left, Kernel right) => new CombinedKernel(left, right, isProduct: true);

    /// <summary>This kernel times a factor, such as a variance or a quadrature weight.</summary>
    public Kernel Scaled(double factor) => Times(factor);

    /// <summary>This kernel with its lengths multiplied by a factor for each axis.</summary>
    /// <remarks><c>Kernel.Matern32(1).Stretched(900, 300)</c> has the length 900 along x and 300 along y.</remarks>
    /// <param name="factors">A positive number for each coordinate of the points.</param>
    public Kernel Stretched(params ReadOnlySpan<double> factors)
    {
        double[] copy = factors.IsEmpty
            ? throw new ArgumentException("Give a factor for each coordinate.", nameof(factors))
            : [.. factors];
        Array.ForEach(copy, factor => RequirePositive(factor, nameof(factors)));
        return Map(term => term.Stretch(copy));
    }

    /// <summary>This kernel turned in the plane of two axes. Turn it several times for any direction in space.</summary>
    /// <param name="radians">The angle by which what lay along the first axis turns towards the second.</param>
    /// <param name="fromAxis">The first axis, counted from 0.</param>
    /// <param name="toAxis">The second axis.</param>
    public Kernel Rotated(double radians, int fromAxis = 0, int toAxis = 1)
    {
        if (!double.IsFinite(radians))
        {
            throw new ArgumentOutOfRangeException(nameof(radians), radians, "The angle must be finite.");
        }

        ArgumentOutOfRangeException.ThrowIfNegative(fromAxis);
        ArgumentOutOfRangeException.ThrowIfNegative(toAxis);
        ArgumentOutOfRangeException.ThrowIfEqual(toAxis, fromAxis);
        return Map(term => term.WithFrame(term.Frame?.Rotated(radians, fromAxis, toAxis)));
    }

    /// <summary>This kernel on some coordinates of the points, ignoring the others.</summary>
    /// <remarks>For points (x, y, t): <c>Kernel.Matern32(50).OnAxes(0, 1) * Kernel.Gaussian(7).OnAxes(2)</c>.</remarks>
    /// <param name="axes">The coordinates, counted from 0.</param>
    public Kernel OnAxes(params ReadOnlySpan<int> axes)
    {
        int[] copy = [.. axes];
        return copy.Length > 0 && copy.Min() >= 0 && copy.Distinct().Count() == copy.Length
            ? Map(term => term.WithFrame(Metric.Selecting(copy).Before(term.Frame)))
            : throw new ArgumentException("Give one or more different axes, counted from 0.", nameof(axes));
    }

    /// <summary>The kernel's value at a distance.</summary>
    /// <exception cref="InvalidOperationException">The kernel depends on direction too.</exception>
    public double Evaluate(double distance)
    {
        if (!(distance >= 0))
        {
            throw new ArgumentOutOfRangeException(nameof(distance), distance, "A distance is a number that is not negative.");
        }

        if (!IsRadial)
        {
            throw new InvalidOperationException(
                "The kernel is stretched, or acts on some axes only, so a distance does not fix its value. " +
                "Call Evaluate with two points.");
        }

        Apply(new Span<double>(ref distance), squared: false);
        return distance;
    }

    /// <summary>The kernel's value between two points. For many values a <see cref="KernelMatrix"/> is far faster.</summary>
    /// <exception cref="ArgumentException">The points' dimensions differ, or do not suit the kernel.</exception>
    public double Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double value = 0;
        new KernelMatrix(new PointSet(x, x.Length), new PointSet(y, y.Length), this).Fill([0], [0], new Span<double>(ref value));
        return value;
    }

    /// <summary>Whether it is known to give no negative eigenvalue on any points of this dimension.</summary>
    internal abstract bool IsPositiveDefiniteIn(int dimension);

    /// <summary>The same kernel with other values of its <see cref="Parameters"/>, in their order.</summary>
    internal Kernel WithParameters(ReadOnlySpan<double> values)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, Parameters.Length, nameof(values));
        var left = new Queue<double>(values.ToArray());
        return Replace(_ => left.Dequeue());
    }

    /// <summary>For a kernel with one metric, replaces distances in it, or their squares, by the kernel's values.</summary>
    internal abstract void Apply(Span<double> values, bool squared);

    internal abstract Kernel Times(double factor);

    /// <summary>Replaces each term, from left to right.</summary>
    /// <param name="change">Takes a term, and whether its amplitude has an effect that no earlier one has.</param>
    /// <param name="ownsAmplitude">Whether that holds for the first term.</param>
    internal abstract Kernel Map(Func<RadialTerm, bool, RadialTerm> change, bool ownsAmplitude);

    /// <summary>Within these limits the square of a length, and its inverse, are ordinary numbers.</summary>
    private protected static double RequirePositive(double value, string name) => value is >= 1e-150 and <= 1e150
        ? value
        : throw new ArgumentOutOfRangeException(
            name, value, $"The {(name == "lengthScale" ? "length scale" : name)} must be positive and finite.");

    private Kernel Map(Func<RadialTerm, RadialTerm> change) => Map((term, _) => change(term), ownsAmplitude: true);

    private Kernel Replace(Func<KernelParameter, double> value)
    {
        int number = 0;
        return Map((term, owns) => term.Replace(this is RadialTerm ? "" : $"k{++number}.", owns, value), ownsAmplitude: true);
    }
}
