using System.Globalization;
using Benchmarks;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
(string Name, string Purpose, Func<string[], int> Run)[] commands =
[
    ("peers", "the workloads beside hmat-oss, as tables and as JSON", PeerComparison.Run),
    ("scaling", "time, memory and error as N grows, with a plot", ScalingBenchmark.Run),
    ("measure", "one workload at one size, as JSON: measure gauss1d 131072", Measurement.Run),
    ("routes", "the automatic choice beside every route, on workloads and real data", RouteComparison.Run),
    ("products", "H² beside H: build, product and memory", ProductBenchmark.Run),
    ("rounding", "memory and products with blocks in single precision and in double", RoundingBenchmark.Run),
    ("flops", "the counted operations of H² builds and factorizations, beside the rate of GEMM", FlopBenchmark.Run),
    ("formats", "a picture of one matrix in every format", FormatsPicture.Run),
    ("sweep", "the tolerance promise against dense norms", Sweep.Run),
    ("models", "the tolerance promise on composed models of 5,000 to 60,000 points", ModelSweep.Run),
    ("limits", "incompressible matrices, memory refusals and cancellation", Limits.Run),
    ("paper", "the three examples of the HAN paper, with plots", PaperBenchmark.Run),
    ("toeplitz", "Toeplitz and circulant systems beside SciPy", ToeplitzBenchmark.Run),
    ("integral", "Laplace and Helmholtz problems against exact solutions", IntegralEquationBenchmark.Run),
    ("applications", "preconditioned CG, and a Gaussian process on a million points", ApplicationsBenchmark.Run),
    ("kriging", "kriging, likelihoods and interpolation beside gstat, scikit-learn and SciPy", KrigingBenchmark.Run),
    ("updates", "HSS matrices from products, updated factors and new observations", UpdateBenchmark.Run),
    ("mpi", "ranks against one: speed, shares of memory, iterations and messages", MpiBenchmark.Run),
    ("tables", "reading a million rows beside NumPy's loadtxt", TableBenchmark.Run),
    ("gemm", "the managed GEMM beside OpenBLAS", GemmComparison.Run),
    ("fft", "the Fourier transform beside those of FftFlat and Math.NET", FftComparison.Run),
    ("dense", "the dense kernels under BenchmarkDotNet", DenseBenchmarks.Run),
];

foreach (var command in commands.Where(command => command.Name == args.FirstOrDefault("peers")))
{
    return command.Run([.. args.Skip(1)]);
}

Console.Error.WriteLine("Usage: dotnet run -c Release --project benchmarks -- COMMAND [OPTIONS]");
Array.ForEach(commands, command => Console.Error.WriteLine($"  {command.Name,-14}{command.Purpose}"));
return 2;
